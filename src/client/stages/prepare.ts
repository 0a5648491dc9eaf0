import type { Step } from '../../policy/call.js';
import { ask } from '../../policy/cancellation.js';
import type { Outcome, Stopped } from '../../policy/outcome.js';
import { describeBody, type HttpAttempt, type HttpCall } from '../http-call.js';
import { discardBody, isStreamed, type Body } from '../request/body.js';
import { mergeHeaders, type HeaderMap } from '../request/headers.js';
import { TokenSource } from '../token-source.js';

/** An attempt with all that it will send. */
export interface PreparedAttempt extends HttpAttempt {
  readonly headers: HeaderMap;
  readonly body: Body | undefined;
}

/** Runs the callbacks that make each attempt's token, body and headers. Their time is not the server's. */
export function prepare(next: Step<PreparedAttempt>): Step<HttpAttempt> {
  async function withCallbacks(attempt: HttpAttempt): Promise<Outcome> {
    const { call, cancellation } = attempt;
    let headers = { ...call.headers };
    const refusal = await addToken(attempt, headers);
    if (refusal) return refusal;

    let body: Body | undefined;
    if (typeof call.body === 'function') {
      const made = await ask('body', cancellation, call.body);
      if (made.kind === 'stopped') return made;
      body = made.value;
      describeBody(headers, body);
    } else body = call.body;

    try {
      if (call.settings.beforeAttempt) {
        const signed = await ask('beforeAttempt', cancellation, () => sign(call, headers, body));
        if (signed.kind === 'stopped') return signed;
        headers = signed.value;
      }
      return await next({ ...attempt, headers, body });
    } finally {
      if (body !== call.body) discardBody(body);
    }
  }

  return (attempt) => {
    const { settings, headers, body } = attempt.call;
    if (typeof body === 'function' || settings.beforeAttempt || settings.auth instanceof TokenSource) {
      return withCallbacks(attempt);
    }
    return next({ ...attempt, headers, body });
  };
}

async function addToken({ call, cancellation }: HttpAttempt, headers: HeaderMap): Promise<Stopped | undefined> {
  const { auth } = call.settings;
  if (!(auth instanceof TokenSource) || headers.authorization !== undefined || call.varying.anonymous) return undefined;
  const granted = await ask('auth.bearer', cancellation, () => call.freshGrant ?? auth.grant());
  if (granted.kind === 'stopped') return granted;
  call.grant = granted.value;
  headers.authorization = granted.value.authorization;
  return undefined;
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
