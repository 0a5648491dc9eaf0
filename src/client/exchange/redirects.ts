import { higherEffect } from '../../policy/outcome/outcome.js';
import { isRead } from '../../policy/outcome/verdict.js';
import type { TimeLimit } from '../../policy/call/attempt-timeout.js';
import type { Effect, Reply } from '../../policy/vocabulary.js';
import { targetOf, type PreparedAttempt } from '../http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import type { Settings } from '../options/defaults.js';
import { isStreamed, makeBody } from '../request/body.js';
import { describeBody, isSafe } from '../call/build.js';
import { bodyHeaders, harmlessHeaders } from '../request/headers.js';
import { escapeHighBytes } from '../request/url.js';
import { referrerAfter } from '../request/referrer.js';
import type { Exchanged, Hop, SendHop } from './hop.js';

export const redirectStatuses: ReadonlySet<number> = new Set([301, 302, 303, 307, 308]);

export function isFollowed({ status, headers }: Reply, settings: Settings): boolean {
  return settings.maxRedirects > 0 && redirectStatuses.has(status) && headers.location !== undefined;
}

/** A 303 reports a finished write, and a 301 or 302 is often used so; 307 and 308 say that nothing was done. */
export function effectOfRedirect(status: number, method: string): Effect {
  if (isRead(method) || status < 301 || status > 303) return 'none';
  return status === 303 ? 'applied' : 'unknown';
}

/** Follows redirects, all within the one attempt and its time limit. */
export function redirects(send: SendHop): (attempt: PreparedAttempt, limit: TimeLimit) => Promise<Exchanged> {
  async function follow(
    attempt: PreparedAttempt,
    limit: TimeLimit,
    firstHop: Hop,
    first: Exchanged,
  ): Promise<Exchanged> {
    const { call } = attempt;
    let [hop, exchanged] = [firstHop, first];
    for (let followed = 0; ; followed++) {
      const { reply } = exchanged;
      if (!reply || reply.status < 300) return exchanged;
      const earlierEffect = (exchanged.earlierEffect = higherEffect(
        exchanged.earlierEffect,
        call.reads ? 'none' : effectOfRedirect(reply.status, hop.method),
      ));
      if (exchanged.interruption || !isFollowed(reply, call.settings)) return exchanged;

      const tooMany = followed === call.settings.maxRedirects;
      const next = tooMany
        ? `that makes more than maxRedirects (${followed})`
        : await nextHop(call, hop, reply, earlierEffect, limit);
      if (typeof next === 'string') {
        const summary = `was redirected (${reply.status}), but ${next}`;
        const fault = { kind: 'response', code: tooMany ? 'TOO_MANY_REDIRECTS' : 'BAD_REDIRECT', summary } as const;
        return { ...exchanged, fault, final: true };
      }
      hop = next;
      exchanged = {
        ...(await send(attempt, hop, limit)),
        requestHeaders: first.requestHeaders,
        redirected: true,
        earlierEffect,
      };
    }
  }

  return (attempt, limit) => {
    const { call, headers, body } = attempt;
    const { url, origin } = targetOf(attempt);
    const hop: Hop = { url, origin, method: call.method, headers, body };
    return send(attempt, hop, limit).then((first) =>
      first.reply && first.reply.status >= 300 ? follow(attempt, limit, hop, first) : first,
    );
  };
}

/** The request that `reply` asks for, or why it cannot be made. */
async function nextHop(
  call: HttpCall,
  hop: Hop,
  reply: Reply,
  effect: Effect,
  limit: TimeLimit,
): Promise<Hop | string> {
  const url = URL.parse(escapeHighBytes(reply.headers.location), hop.url.href);
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') return 'its Location is not an http or https URL';
  if (url.protocol === 'http:' && hop.url.protocol === 'https:') return 'from https to http, which is refused';
  url.username = url.password = url.hash = '';

  const { origin } = url;
  // The socket is not that origin's server, and whoever set it expects nothing to go to the network.
  if (call.settings.socketPath && origin !== hop.origin) return 'to another origin, which socketPath does not reach';
  const becomesGet = reply.status === 303 ? hop.method !== 'HEAD' : reply.status < 303 && hop.method === 'POST';
  const headers = Object.fromEntries(
    Object.entries(hop.headers).filter(
      ([name]) => (origin === hop.origin || harmlessHeaders.has(name)) && !(becomesGet && bodyHeaders.includes(name)),
    ),
  );
  if (call.settings.isFetch && typeof headers.referer === 'string') {
    const referer = referrerAfter(reply.headers['referrer-policy'], headers.referer, origin);
    if (referer === undefined) delete headers.referer;
    else headers.referer = referer;
  }
  if (becomesGet) return { url, origin, method: 'GET', headers, body: undefined };

  if (!isRead(hop.method) && !isSafe(call.settings, hop.method, headers)) {
    if (effect !== 'none')
      return 'following would send it again. Set idempotencyKey or idempotent if repeating is safe, or maxRedirects: 0';
    if (isSafe(call.settings, hop.method, hop.headers) && !call.safety.giveUpKey(call.history))
      return 'to another origin, which would get it again without its idempotency key';
  }

  let { body } = hop;
  if (body && isStreamed(body.content) && body.content.oneShot) {
    if (typeof call.body !== 'function')
      return 'its body is a stream that has been read; give body a function that makes one';
    const made = await makeBody(call.body, limit);
    // The next hop then ends at once, with this as its reason.
    if (made.kind === 'stopped') limit.cancel(made);
    else {
      // The new body may have another length or boundary.
      if (body.content.length !== undefined) delete headers['content-length'];
      describeBody(headers, (body = made.value));
    }
  }
  return { url, origin, method: hop.method, headers, body };
}
