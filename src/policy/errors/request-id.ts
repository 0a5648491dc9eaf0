import { unescape } from 'node:querystring';
import type { Outcome } from '../outcome/outcome.js';
import type { Reply } from '../vocabulary.js';
import { unshownIn, valuesIn, valuesOf, type Sender } from './sent-values.js';

/** A provider's own header comes before the general ones, which a gateway in front of it may set. */
const idHeaders = [
  ...['x-github-request-id', 'x-slack-req-id', 'x-amzn-requestid', 'x-amzn-request-id', 'x-amz-request-id'],
  ...['x-ms-request-id', 'twilio-request-id', 'paypal-debug-id', 'x-okta-request-id', 'x-auth0-requestid'],
  ...['x-goog-request-id', 'x-guploader-uploadid', 'x-fb-request-id', 'x-arequestid', 'x-dropbox-request-id'],
  ...['request-id', 'x-request-id', 'x-requestid', 'apim-request-id', 'apigw-requestid'],
  ...['x-correlation-id', 'correlation-id', 'cf-ray'],
];
const idPattern = /^[!#-~]{1,200}$/;
/** Shorter text turns up inside an id by chance. */
const shortestMatch = 6;

/**
 * The headers of replies whose id repeats something that was sent. These objects belong to the user, who may freeze them
 * or build new errors from them. So the mark must follow the object, and cannot be written on it.
 */
const echoes = new WeakSet<object>();

/** The provider's id for the request that `reply` answers. */
export function requestIdOf({ headers }: Partial<Reply>): string | undefined {
  if (!headers || echoes.has(headers)) return undefined;
  for (const name of idHeaders) {
    const value: unknown = headers[name];
    const id = typeof value === 'string' && value.split(',', 1)[0]?.trim();
    if (id && idPattern.test(id)) return id;
  }
  return undefined;
}

/** A server can echo a secret in any header. From here on, a reply whose id may be such an echo has none. */
export function screenRequestId(call: Sender, { reply, raw }: Outcome): void {
  const id = reply && requestIdOf(reply);
  const request = id && call.request;
  if (!request) return;
  const headers = [request.headers, raw?.requestHeaders ?? {}, ...(call.attemptHeaders ?? [])];
  const sent = [...headers.flatMap(valuesOf), ...unshownIn(request.url, call.summary?.url), ...valuesIn(request.body)];
  const repeats = (text: string): boolean =>
    text === id ||
    (text.length >= shortestMatch && id.includes(text)) ||
    (id.length >= shortestMatch && text.includes(id));
  if (sent.some((text) => repeats(text) || repeats(unescape(text)))) echoes.add(reply.headers);
}
