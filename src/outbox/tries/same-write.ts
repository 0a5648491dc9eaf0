import type { HttpCall } from '../../client/call/http-call.js';
import { isStreamed } from '../../client/request/body.js';
import type { Call } from '../../policy/call/call.js';

/** Whether two calls ask for the same thing: as when an SDK retries, or when a PUT finds nothing and a POST creates it. */
export function isSameWrite(first: Call, second: Call): boolean {
  const [one, other] = [first as HttpCall, second as HttpCall];
  const [body, otherBody] = [bytesOf(one), bytesOf(other)];
  if (!body || !otherBody?.equals(body)) return false;
  if (one.method === other.method) return one.target.url.href === other.target.url.href;
  return body.length > 0 && one.target.origin === other.target.origin;
}

/** Unset for a body that cannot be read again. */
function bytesOf({ body }: HttpCall): Buffer | undefined {
  if (body === undefined) return Buffer.alloc(0);
  return typeof body === 'function' || isStreamed(body.content) ? undefined : Buffer.from(body.content);
}
