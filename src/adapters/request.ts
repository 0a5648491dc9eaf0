import { createHash } from 'node:crypto';
import type { RetryContext } from '../index.js';

export type CallRequest = RetryContext['request'];
type Fields = Readonly<Record<string, unknown>>;

/** A call shows one object to all of its callbacks, so a large prompt is parsed once. */
const parsed = new WeakMap<CallRequest, Fields>();

/** The fields of a body that is a JSON object, a form or FormData. Any other body has none. */
export function fieldsOf(request: CallRequest): Fields {
  let fields = request.fields ?? parsed.get(request);
  if (!fields) parsed.set(request, (fields = parse(request)));
  return fields;
}

function parse({ body = '', headers }: CallRequest): Fields {
  // An upload is not turned into text just to find that it has no fields.
  const start = typeof body === 'string' ? body.slice(0, 100) : new TextDecoder().decode(body.subarray(0, 100));
  const text = (): string => (typeof body === 'string' ? body : new TextDecoder().decode(body));
  if (!start.trimStart().startsWith('{'))
    return /urlencoded/i.test(String(headers['content-type'])) ? Object.fromEntries(new URLSearchParams(text())) : {};
  try {
    return JSON.parse(text()) as Fields;
  } catch {
    return {};
  }
}

/** The Authorization header without its scheme, so that each spelling of a token is the same token. */
export function tokenOf({ headers: { authorization } }: CallRequest): string | undefined {
  return authorization === undefined ? undefined : String(authorization).replace(/^(?:bearer|token) +/i, '');
}

/** The end of a scope's name that tells one owner from another and shows no secret. It is empty with no owner. */
export function ownerMark(...secrets: unknown[]): string {
  const given = secrets.filter((secret) => typeof secret === 'string' && secret !== '');
  return given.length === 0 ? '' : ` #${createHash('sha256').update(given.join('\n')).digest('hex').slice(0, 12)}`;
}
