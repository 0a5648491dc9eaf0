import type { Outcome } from '../../policy/outcome/outcome.js';
import { Cancellation } from '../../policy/time/cancellation.js';
import type { CacheStatus, Reply, ResponseHeaders } from '../../policy/vocabulary.js';
import type { HttpAttempt } from '../http-attempt.js';
import { codingsOf, describeDecoded, obstacleIn } from '../decode/content-coding.js';
import { nothingExchanged } from '../exchange/hop.js';
import { judge } from '../stages/judge.js';
import { ageOf, type Entry } from './entry.js';

/** Decodes and checks a reply by this call's own options, as if it had just come off the wire. It takes over `bytes`. */
export async function replay(
  attempt: HttpAttempt,
  { status, headers, url }: Omit<Reply, 'body'>,
  bytes: Buffer,
  cache: CacheStatus,
): Promise<Outcome> {
  const { reason } = attempt.cancellation;
  if (reason?.stopReason === 'aborted') return reason;
  const reply = { status, headers: { ...headers }, url, body: undefined };
  const exchanged = { ...nothingExchanged(attempt.call.headers), reply, bytes };
  // A stale entry is served just when the deadline has passed, which must not cancel reading it.
  const cancellation = reason?.stopReason === 'deadline' ? new Cancellation() : attempt.cancellation;
  const outcome = { ...(await judge(() => Promise.resolve(exchanged))({ ...attempt, cancellation })), cache };
  return outcome.kind === 'failed' ? { ...outcome, kind: 'stopped', stopReason: 'not-retryable' } : outcome;
}

export function fromEntry(attempt: HttpAttempt, entry: Entry, cache: CacheStatus): Promise<Outcome> {
  const { clock, target } = attempt.call;
  const age = String(Math.floor(ageOf(entry, clock.date()) / 1000));
  const headers: ResponseHeaders = cache === 'revalidated' ? { ...entry.headers } : { ...entry.headers, age };
  const bytes = Buffer.from(entry.body, 'base64');
  // Earlier releases stored a decompressed body under the headers that it came with.
  const codings = codingsOf(headers);
  if (codings.length > 0 && !obstacleIn(codings)) describeDecoded(headers);
  if (entry.headers['content-length'] !== undefined) headers['content-length'] = String(bytes.length);
  return replay(attempt, { status: 200, headers, url: entry.url ?? target.url.href }, bytes, cache);
}

/** The answer to `only-if-cached` when nothing is. */
export function notCached(attempt: HttpAttempt): Promise<Outcome> {
  return replay(attempt, { status: 504, headers: {}, url: attempt.call.target.url.href }, Buffer.alloc(0), 'miss');
}
