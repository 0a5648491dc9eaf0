// The clients that we compare against. They are installed here, by `npm run bench`, and nowhere else.
export { default as axios } from 'axios';
export { default as axiosRetry } from 'axios-retry';
export * as cockatiel from 'cockatiel';
export { default as ky } from 'ky';
