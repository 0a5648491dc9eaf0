export { defineApi } from './define-api.js';

export type { Api, ApiFactory } from './types.js';
