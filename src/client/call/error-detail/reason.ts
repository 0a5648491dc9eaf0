import { startOf, type Sender } from '../../../policy/errors/sent-values.js';
import type { Outcome } from '../../../policy/outcome/outcome.js';
import type { Reply } from '../../../policy/vocabulary.js';
import { isRecord } from '../../request/fields.js';
import { oneLine, secretsOf, without } from './secrets.js';

const longestDetail = 200;
/** More than is shown, so that a secret at the end is still recognised. */
const longestRead = 2000;

/** The server's own reason for a failed reply, as one short line with none of the request's secrets. */
export function errorDetail(call: Sender, { reply, raw }: Outcome, proxyLogin: string | undefined): string | undefined {
  const reason = reply && reasonIn(bodyOf(reply), 0);
  const { request } = call;
  if (!reason || !request) return undefined;
  const headers = [request.headers, raw?.requestHeaders ?? {}, ...(call.attemptHeaders ?? [])];
  const secrets = secretsOf(request, call.summary?.url, [...headers, { login: proxyLogin ?? '' }]);
  const characters = [...without(secrets, oneLine(reason.slice(0, longestRead)))];
  if (characters.length > longestDetail) return `${characters.slice(0, longestDetail).join('')}…`;
  return characters.join('').replace(/\.$/, '') || undefined;
}

/** A body that was asked for as text or bytes may be JSON all the same. A page of HTML or XML has no one line to give. */
function bodyOf({ body, headers }: Reply): unknown {
  if (typeof body !== 'string' && !Buffer.isBuffer(body)) return body;
  if (typeof body !== 'string' && !/^(?:text\/plain|$)|json/i.test(headers['content-type'] ?? '')) return undefined;
  const text = startOf(body).trim();
  if (text.startsWith('<') || text.includes('\ufffd')) return undefined;
  try {
    return /^[{["]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

const sentenceFields = ['detail', 'error_description', 'message', 'Message', 'msg', 'error_message', 'errorMessage'];
const otherFields = ['error', 'errors', 'errorMessages', 'non_field_errors', 'title', 'description', 'reason'];

/** RFC 9457's `detail` and `title`, and the usual shapes of `error` and `message`. */
function reasonIn(body: unknown, depth: number): string | undefined {
  if (typeof body === 'string') return body.trim() || undefined;
  if (depth === 4) return undefined;
  const inner = (value: unknown): string | undefined => reasonIn(value, depth + 1);
  if (Array.isArray(body)) return body.slice(0, 3).map(inner).filter(Boolean).join('; ') || undefined;
  if (!isRecord(body)) return undefined;
  const reason = [...sentenceFields, ...otherFields].map((name) => inner(body[name])).find(Boolean);
  const heading = [body.title, body.error].find((each) => typeof each === 'string' && each.length <= 80) as string;
  return reason && heading && !reason.includes(heading) ? `${heading.replace(/\.$/, '')}: ${reason}` : reason;
}
