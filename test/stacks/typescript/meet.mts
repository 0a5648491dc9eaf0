// A class with private members is one type, whether it came by `import` or by `require`.
import type { CallError, Client } from 'got-through';
import type { createPostmark } from 'got-through/postmark';
import type { entries } from './entries.js';

type Required = typeof entries;
declare const required: Required;

export const client: Client = required['got-through'].createClient();
export const errorClass: typeof CallError = required['got-through'].CallError;
export const create: typeof createPostmark = required['got-through/postmark'].createPostmark;
