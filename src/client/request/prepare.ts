import type { Step } from '../../policy/call/call.js';
import type { Outcome, Stopped } from '../../policy/call/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import { describeBody, type HttpAttempt, type HttpCall } from '../call/http-call.js';
import { discardBody, isStreamed, makeBody, type Body } from './body.js';
import { copyHeaders, mergeHeaders, type HeaderMap } from './headers.js';

/** An attempt with all that it will send. */
export interface PreparedAttempt extends HttpAttempt {
  readonly headers: HeaderMap;
  readonly body: Body | undefined;
}

/** Runs the callbacks that make each attempt's body and headers. Their time is not the server's. */
export function prepare(next: Step<PreparedAttempt>): Step<HttpAttempt> {
  async function withCallbacks(attempt: HttpAttempt, headers: HeaderMap): Promise<Outcome> {
    const { call, cancellation } = attempt;
    const made = typeof call.body === 'function' ? await makeBody(call.body, cancellation) : undefined;
    if (made?.kind === 'stopped') return made;
    const body = made?.value ?? (call.body as Body | undefined);
    if (made) describeBody(headers, made.value);
    try {
      const signed = await credentialedHeaders(attempt, headers, body);
      return 'kind' in signed ? signed : await next(prepared(attempt, signed.headers, body));
    } finally {
      if (made) discardBody(body);
    }
  }

  return (attempt) => {
    const { settings, headers, body, transfer, conditions } = attempt.call;
    const extra = transfer?.rangeHeaders ?? conditions;
    if (extra || typeof body === 'function' || settings.beforeAttempt || attempt.call.grant) {
      return withCallbacks(attempt, Object.assign(copyHeaders(headers), extra));
    }
    return next(prepared(attempt, headers, body));
  };
}

/** Spelled out, since adding to a spread's result is slow in V8. */
function prepared(
  { call, cancellation, hedge, onStart, onSent, onStreaming, onWait }: HttpAttempt,
  headers: HeaderMap,
  body: Body | undefined,
): PreparedAttempt {
  return { call, cancellation, hedge, onStart, onSent, onStreaming, onWait, headers, body };
}

/** Adds the token from `auth.bearer` to `headers`, then lets `beforeAttempt` change them. */
export async function credentialedHeaders(
  { call, cancellation }: HttpAttempt,
  headers: HeaderMap,
  body: Body | undefined,
): Promise<{ headers: HeaderMap } | Stopped> {
  const { beforeAttempt } = call.settings;
  if (call.grant) headers.authorization = call.grant.authorization;
  if (!beforeAttempt) return { headers };
  const signed = await ask('beforeAttempt', cancellation, () => sign(call, headers, body));
  return signed.kind === 'stopped' ? signed : { headers: signed.value };
}

async function sign(call: HttpCall, headers: HeaderMap, body: Body | undefined): Promise<HeaderMap> {
  const { beforeAttempt, idempotencyHeader } = call.settings;
  const request = {
    attempt: call.attempts.length + 1,
    method: call.method,
    url: call.target.url.href,
    headers,
    body: body && !isStreamed(body.content) ? body.content : undefined,
  };
  await beforeAttempt?.(request);
  const signed = mergeHeaders({}, request.headers);

  // The first attempt settles the key. One that changed, or came late, would let the server act twice.
  if (call.attempts.length === 0) {
    call.safe = call.isSafeWith(signed);
    if (signed[idempotencyHeader] !== undefined) call.headers[idempotencyHeader] = signed[idempotencyHeader];
  } else if (call.headers[idempotencyHeader] !== undefined) {
    signed[idempotencyHeader] = call.headers[idempotencyHeader];
  }
  return signed;
}
