import { anotherAttempt, type Step } from '../../policy/call/attempt.js';
import type { Failed, Outcome, Raw, Stopped } from '../../policy/call/outcome.js';
import { ask, Cancellation } from '../../policy/time/cancellation.js';
import type { CacheStatus, Reply } from '../../policy/vocabulary.js';
import { withToken } from '../auth/bearer.js';
import { withJarCookies } from '../auth/cookie-jar.js';
import type { HttpAttempt } from '../call/http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import type { CacheStore } from '../options/types.js';
import type { HeaderMap } from '../request/headers.js';
import { credentialedHeaders } from '../request/prepare.js';
import { judge } from '../verdict/judge.js';
import {
  conditionalHeaders,
  hasDirective,
  keyOf,
  makeEntry,
  refreshedHeaders,
  replay,
  suits,
  type Entry,
} from './entry.js';
import { GuardedStore, MemoryStore } from './store.js';

export interface CacheSettings {
  readonly ttl: number;
  readonly staleIfError?: number | boolean | undefined;
  readonly store?: CacheStore | undefined;
}

/** What a lookup came to, for the calls that waited on it. */
interface Lookup {
  readonly call: HttpCall;
  readonly outcome: Outcome;
  /** The entry that `outcome` was made from, or that it made. */
  readonly entry: Entry | undefined;
}

/** An expired entry is still worth keeping for its validator. */
const keptToRevalidate = 7 * 86_400_000;
const withdrawn = new Set([401, 403, 404, 410]);
const ownBusiness = ['range', 'if-none-match', 'if-modified-since', 'if-match', 'if-unmodified-since'];

/** Serves GETs from stored replies. */
export class Cache {
  readonly #ttl: number;
  readonly #staleFor: number;
  readonly #store: GuardedStore;
  readonly #lookups = new Map<
    string,
    { readonly stored: Promise<Entry | undefined>; readonly result: Promise<Lookup> }
  >();

  constructor({ ttl, staleIfError = true, store = new MemoryStore() }: CacheSettings) {
    this.#ttl = ttl;
    this.#staleFor = staleIfError === true ? Infinity : Number(staleIfError);
    this.#store = new GuardedStore(store);
  }

  readonly stage =
    (next: Step<HttpAttempt>): Step<HttpAttempt> =>
    (attempt) =>
      isCacheable(attempt) ? this.#serve(attempt, next) : next(attempt);

  async #serve(attempt: HttpAttempt, next: Step<HttpAttempt>): Promise<Outcome> {
    const { call, cancellation } = attempt;
    const identified = await identify(attempt);
    if ('kind' in identified) return identified;
    const { headers } = identified;
    const key = keyOf(call, headers);

    // A call that wants the server asked cannot take the result of a lookup that may not have asked.
    for (let shared; !wantsFresh(call) && (shared = this.#lookups.get(key));) {
      const { stored, result } = shared;
      let found: Entry | undefined;
      void stored.then((entry) => (found = entry && suits(entry, call, headers) ? entry : undefined));
      const waited = await ask('cache', cancellation, () => result);
      if (waited.kind === 'stopped')
        return this.#mayServeStale(call, found, waited) ? fromEntry(attempt, found, 'stale') : waited;
      const { entry, outcome, call: first } = waited.value;
      if (entry && suits(entry, call, headers))
        return fromEntry(attempt, entry, outcome.cache === 'stale' ? 'stale' : 'hit');
      // The first call's own deadline or abort ended it, so one of those who waited takes its place.
      if (first.cancellation.reason && !entry) continue;
      if (outcome.kind === 'stopped' && wouldFailAlike(call, first, outcome)) return adopt(call, first, outcome);
      return (await this.#lookUp(attempt, next, key, headers, stored)).outcome;
    }
    const stored = this.#store.get(call, key);
    const result = this.#lookUp(attempt, next, key, headers, stored).finally(
      () => this.#lookups.get(key)?.stored === stored && this.#lookups.delete(key),
    );
    this.#lookups.set(key, { stored, result });
    return (await result).outcome;
  }

  async #lookUp(
    attempt: HttpAttempt,
    next: Step<HttpAttempt>,
    key: string,
    headers: HeaderMap,
    reading: Promise<Entry | undefined>,
  ): Promise<Lookup> {
    const { call } = attempt;
    const stored = await reading;
    const entry = stored && suits(stored, call, headers) ? stored : undefined;

    if (entry && Math.abs(call.clock.date() - entry.storedAt) < this.#ttl && !wantsFresh(call))
      return { call, entry, outcome: await fromEntry(attempt, entry, 'hit') };

    const fetchWith = async (conditions: HeaderMap | undefined): Promise<Outcome> => ({
      ...(await next(anotherAttempt({ ...attempt, conditions }))),
      cache: 'miss',
    });
    let outcome = await fetchWith(entry && conditionalHeaders(entry));
    if (entry && outcome.kind === 'succeeded' && outcome.reply?.status === 304) {
      const sent = (outcome.raw as Raw).requestHeaders;
      if (keyOf(call, sent) === key) {
        const renewed = makeEntry(
          call,
          { ...outcome.reply, headers: refreshedHeaders(entry, outcome.reply.headers) },
          entry.body,
          sent,
        );
        await this.#put(call, key, renewed);
        return { call, entry: renewed, outcome: await fromEntry(attempt, renewed ?? entry, 'revalidated') };
      }
      // The credential changed after the lookup, and this entry is not that credential's.
      outcome = await fetchWith(undefined);
    }
    if (outcome.kind === 'succeeded')
      return { call, outcome, entry: await this.#keep(call, key, outcome.reply as Reply, outcome.raw as Raw) };
    // What the server now refuses must not come back in its next outage.
    if (entry && withdrawn.has(outcome.reply?.status ?? 0) && !isOutage(call, outcome))
      await this.#put(call, key, undefined);
    if (!this.#mayServeStale(call, entry, outcome)) return { call, outcome, entry: undefined };
    return { call, entry, outcome: await fromEntry(attempt, entry, 'stale') };
  }

  #mayServeStale(call: HttpCall, entry: Entry | undefined, outcome: Failed | Stopped): entry is Entry {
    return (
      entry !== undefined && isOutage(call, outcome) && call.clock.date() - entry.storedAt < this.#ttl + this.#staleFor
    );
  }

  /** Stores a reply under the credential that really fetched it. Returns the entry if that is the one looked up. */
  async #keep(
    call: HttpCall,
    key: string,
    reply: Reply,
    { bytes, requestHeaders: headers }: Raw,
  ): Promise<Entry | undefined> {
    if (reply.status !== 200) return undefined;
    const entry = makeEntry(call, reply, bytes.toString('base64'), headers);
    const ownKey = keyOf(call, headers);
    await this.#put(call, ownKey, entry);
    return ownKey === key ? entry : undefined;
  }

  #put(call: HttpCall, key: string, entry: Entry | undefined): Promise<void> {
    const keepFor =
      this.#staleFor === Infinity ? undefined : Math.ceil(this.#ttl + Math.max(this.#staleFor, keptToRevalidate));
    return this.#store.put(call, key, entry, keepFor);
  }
}

function isCacheable({ call: { method, body, headers }, transfer }: HttpAttempt): boolean {
  const plain = method === 'GET' && !body && !transfer && ownBusiness.every((name) => headers[name] === undefined);
  return plain && !hasDirective(headers['cache-control'], 'no-store');
}

function wantsFresh({ headers }: HttpCall): boolean {
  return hasDirective(headers['cache-control'], 'no-cache');
}

/** The headers that the request would have now, since callbacks can put a credential in any of them. */
async function identify(attempt: HttpAttempt): Promise<{ headers: HeaderMap } | Stopped> {
  const { call, cancellation } = attempt;
  const { cookieJar } = call.settings;
  const granted = await withToken(attempt);
  const signed = 'kind' in granted ? granted : await credentialedHeaders(granted, call.startingHeaders(), undefined);
  if ('kind' in signed || !cookieJar) return signed;
  const read = await ask('cookieJar', cancellation, () => withJarCookies(cookieJar, call.target.url, signed.headers));
  return read.kind === 'stopped' ? read : { headers: read.value };
}

/** Decodes and checks an entry by this call's own options. */
async function fromEntry(attempt: HttpAttempt, entry: Entry, status: CacheStatus): Promise<Outcome> {
  const { call } = attempt;
  // A stale entry is served just when the deadline has passed, which must not cancel reading it.
  const cancellation =
    attempt.cancellation.reason?.stopReason === 'deadline' ? new Cancellation() : attempt.cancellation;
  const outcome = {
    ...(await judge(() => Promise.resolve(replay(call, entry)))({ ...attempt, cancellation })),
    cache: status,
  };
  return outcome.kind === 'failed' ? { ...outcome, kind: 'stopped', stopReason: 'not-retryable' } : outcome;
}

/** The server is down or turning everyone away, as opposed to refusing this request. */
function isOutage({ history: { attempts } }: HttpCall, { fault }: Failed | Stopped): boolean {
  const verdict = attempts.at(-1)?.verdict;
  return fault.kind !== 'abort' && fault.kind !== 'local' && verdict !== 'rejected' && verdict !== 'success';
}

/** Whether the server failed the first call, and this one would have given it no better chance. */
function wouldFailAlike(call: HttpCall, first: HttpCall, { fault }: Stopped): boolean {
  const terms = ({ policy, settings }: HttpCall): unknown[] => [
    policy.retry,
    policy.retryIsOn,
    policy.timeout.attempt,
    settings.classify,
    policy.timeout.total,
  ];
  const theirs = terms(first);
  return (
    ['http', 'network', 'timeout'].includes(fault.kind) && terms(call).every((term, index) => term === theirs[index])
  );
}

/** The failure of a shared request is the failure of each call that shared it. */
function adopt(call: HttpCall, first: HttpCall, outcome: Stopped): Stopped {
  call.history.adopt(first.history);
  return outcome;
}
