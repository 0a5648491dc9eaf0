export { postmarkTransport } from './transport.js';

export type { SentMailInfo } from './info.js';
export type { PostmarkTransport } from './transport.js';
