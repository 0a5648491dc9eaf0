import type { Step } from '../../policy/call/attempt.js';
import type { Outcome, Stopped } from '../../policy/outcome/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import { prepared, targetOf, type HttpAttempt, type PreparedAttempt } from '../http-attempt.js';
import { discardBody, isStreamed, makeBody } from '../request/body.js';
import { describeBody, isSafe } from '../call/build.js';
import { hasHeaderHook } from '../options/defaults.js';
import type { AttemptRequest } from '../options/provider.js';
import { mergeHeaders, type HeaderMap } from '../request/headers.js';
import type { Body } from '../request/sources/content.js';
import { mergeSpellings, type Spellings } from '../request/spelling.js';

interface Signed {
  readonly headers: HeaderMap;
  readonly spellings?: Spellings;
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
      return 'kind' in signed ? signed : await next(prepared(attempt, signed.headers, body, signed.spellings));
    } finally {
      if (made) discardBody(body);
    }
  }

  return (attempt) => {
    const { call, transfer, conditions, grant } = attempt;
    const { settings, headers, body } = call;
    const extra = transfer?.rangeHeaders ?? conditions;
    if (extra || typeof body === 'function' || hasHeaderHook(settings) || grant) {
      return withCallbacks(attempt, Object.assign(call.startingHeaders(), extra));
    }
    return next(prepared(attempt, headers, body));
  };
}

/** Adds the token from `auth.bearer` to `headers`, then lets `beforeAttempt` and `provider.sign` change them. */
export async function credentialedHeaders(
  attempt: HttpAttempt,
  headers: HeaderMap,
  body: Body | undefined,
): Promise<Signed | Stopped> {
  const { call, cancellation, grant } = attempt;
  const { beforeAttempt, provider } = call.settings;
  if (grant) headers.authorization = grant.authorization;
  call.noteHeaders(headers);
  let signed: Signed = { headers, spellings: call.varying.spellings };
  for (const [name, hook] of Object.entries({ beforeAttempt, 'provider.sign': provider?.sign })) {
    if (!hook) continue;
    const answer = await ask(name, cancellation, () => runHook(hook, attempt, signed, body));
    if (answer.kind === 'stopped') return answer;
    signed = answer.value;
  }
  return signed;
}

async function runHook(
  hook: (request: AttemptRequest) => unknown,
  attempt: HttpAttempt,
  { headers, spellings }: Signed,
  body: Body | undefined,
): Promise<Signed> {
  const { call } = attempt;
  const { idempotencyHeader } = call.settings;
  const request = {
    attempt: call.history.attempts.length + 1,
    method: call.method,
    url: targetOf(attempt).url.href,
    headers,
    body: body && !isStreamed(body.content) ? body.content : undefined,
  };
  await hook(request);
  const signed = mergeHeaders({}, request.headers);
  call.noteHeaders(signed);

  // The first attempt settles the key. One that changed, or came late, would let the server act twice.
  const { safety, history, settings, method } = call;
  if (history.attempts.length === 0)
    safety.settle(
      isSafe(settings, method, signed),
      signed[idempotencyHeader] ?? safety.key ?? call.headers[idempotencyHeader],
    );
  else if (safety.key !== undefined) signed[idempotencyHeader] = safety.key;
  return { headers: signed, spellings: mergeSpellings(spellings, request.headers) };
}
