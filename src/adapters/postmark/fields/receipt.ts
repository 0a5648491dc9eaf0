import { isObject } from './validate.js';

/** The id that proves a message accepted. All zeros is an unset UUID, not an id. */
export function messageIdOf(body: unknown): string | undefined {
  const id = isObject(body) ? body.MessageID : undefined;
  return typeof id === 'string' && !/^[0-]*$/.test(id) ? id : undefined;
}

export function postmarkMessageOf(body: unknown): string | undefined {
  return isObject(body) && typeof body.Message === 'string' ? body.Message : undefined;
}

/** Postmark names suppressed addresses only in prose, whose wording and line breaks have changed over the years. */
export function inactiveRecipientsIn(prose = ''): string[] {
  const listed = /inactive\s+addresses:(.*?)(?:Inactive\s+recipients|$)/is.exec(prose)?.[1] ?? '';
  return listed
    .split(/[\s,]+/)
    .filter((word) => word.includes('@'))
    .map((address) => address.replace(/\.$/, ''));
}
