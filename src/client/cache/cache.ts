import { anotherAttempt, type Step } from '../../policy/call/attempt.js';
import type { Outcome, Raw } from '../../policy/outcome/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import type { Reply } from '../../policy/vocabulary.js';
import { firstHttpAttempt, type HttpAttempt } from '../http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import type { CacheStore } from '../options/types.js';
import type { HeaderMap } from '../request/headers.js';
import { readRequestDirectives, type RequestDirectives } from './directives.js';
import {
  conditionalHeaders,
  confirms,
  headersToStore,
  mayBeStored,
  refreshedHeaders,
  freshness,
  suits,
  variantOf,
  type Entry,
} from './entry.js';
import { identify, identityAsSent, type Identity } from './identity.js';
import { fromEntry, notCached } from './replay.js';
import { adoptFailure, failureToShare, type Failure } from './sharing/failure.js';
import { SingleFlight, type FlightResult, type Fetched } from './sharing/single-flight.js';
import { markKeyOf } from './storage/marks.js';
import type { Found, EntryStore } from './storage/entry-store.js';

export interface CacheSettings {
  readonly ttl: number;
  readonly staleIfError?: number | boolean | undefined;
  readonly store?: CacheStore | undefined;
}

type Lookup = Identity & Found;

interface Result extends Fetched {
  /** The entry that a 304 confirmed, which is the leader's answer. */
  readonly confirmed?: Entry;
  readonly failure?: Failure | undefined;
  /** Only the leader waits for the store. */
  readonly saving?: Promise<unknown> | undefined;
}

/** An expired entry is still worth keeping for its validator. */
const keptToRevalidate = 7 * 86_400_000;
const withdrawn = new Set([401, 403, 404, 410]);
const bypassHeaders = ['range', 'if-none-match', 'if-modified-since', 'if-match', 'if-unmodified-since'];

/** Serves GETs from stored replies. */
export class Cache {
  readonly #ttl: number;
  readonly #staleFor: number;
  readonly #keepFor: number | undefined;
  readonly #entries: EntryStore;
  readonly #flights = new Map<string, SingleFlight<Result>>();

  constructor({ ttl, staleIfError = true }: CacheSettings, entries: EntryStore) {
    this.#ttl = ttl;
    this.#staleFor = staleIfError === true ? Infinity : Number(staleIfError);
    const life = ttl + Math.max(this.#staleFor, keptToRevalidate);
    this.#keepFor = life === Infinity ? undefined : Math.ceil(life);
    this.#entries = entries;
    entries.keepMarksFor(ttl + (this.#staleFor === Infinity ? keptToRevalidate : this.#staleFor));
  }

  read(attempt: HttpAttempt, next: Step<HttpAttempt>): Promise<Outcome> {
    const { method, body, headers } = attempt.call;
    if (method !== 'GET' || body || attempt.transfer || bypassHeaders.some((name) => headers[name] !== undefined))
      return next(attempt);
    const requested = readRequestDirectives(headers);
    return requested.noStore ? next(attempt) : this.#serve(attempt, next, requested);
  }

  async #serve(attempt: HttpAttempt, next: Step<HttpAttempt>, requested: RequestDirectives): Promise<Outcome> {
    const { call } = attempt;
    const identity = await identify(attempt);
    if ('kind' in identity) return identity;
    const { entry: stored, write, inDoubt } = await this.#entries.find(call, identity.key);
    const entry = stored && suits(stored, call, identity.headers) ? stored : undefined;
    const status = entry && !inDoubt && freshness(entry, requested, this.#ttl, call.clock.date());
    if (entry && status) return fromEntry(attempt, entry, status);
    if (requested.onlyIfCached) return call.cancellation.reason ?? notCached(attempt);

    const outcome = await this.#askServer(attempt, next, { ...identity, entry, write, inDoubt }, requested);
    const staleIsGood = entry && call.clock.date() - entry.storedAt < this.#ttl + this.#staleFor;
    return staleIsGood && isOutage(call, outcome) ? fromEntry(attempt, entry, 'stale') : outcome;
  }

  async #askServer(
    attempt: HttpAttempt,
    next: Step<HttpAttempt>,
    lookup: Lookup,
    requested: RequestDirectives,
  ): Promise<Outcome> {
    const { call, cancellation } = attempt;
    const fetch = (request: HttpCall): Promise<Result> => this.#fetch(request, next, lookup);
    let ending: FlightResult<Result> = await this.#flightFor(call, lookup, requested).join(call, fetch);
    if (ending.kind === 'stopped') return ending;
    if (ending.kind === 'followed') {
      const { entry, failure } = ending.result;
      if (entry && suits(entry, call, lookup.headers)) return fromEntry(attempt, entry, 'hit');
      const adopted = failure && (await adoptFailure(attempt, lookup, ending.request, failure));
      if (adopted) return adopted;
      ending = { kind: 'led', result: await fetch(call) };
    }
    const { outcome, confirmed, saving } = ending.result;
    if (saving) await ask('cache.store', cancellation, () => saving);
    return confirmed ? fromEntry(attempt, confirmed, 'revalidated') : outcome;
  }

  /**
   * A call joins a flight only if no write has come since that flight began. A `no-cache` call always begins its own.
   * Patient calls have their own, since an ordinary call must not wait with them.
   */
  #flightFor({ policy }: HttpCall, { key, write }: Lookup, { maxAge }: RequestDirectives): SingleFlight<Result> {
    const name = `${key} ${write} ${policy.patient}`;
    const known = maxAge > 0 ? this.#flights.get(name) : undefined;
    if (known) return known;
    const flight: SingleFlight<Result> = new SingleFlight(() => {
      if (this.#flights.get(name) === flight) this.#flights.delete(name);
    });
    this.#flights.set(name, flight);
    return flight;
  }

  async #fetch(call: HttpCall, next: Step<HttpAttempt>, lookup: Lookup): Promise<Result> {
    const { key, entry, inDoubt } = lookup;
    const askedAt = call.clock.date();
    const send = async (conditions: HeaderMap | undefined): Promise<Outcome> => ({
      ...(call.cancellation.reason ?? (await next(anotherAttempt({ ...firstHttpAttempt(call), conditions })))),
      cache: 'miss',
    });
    let outcome = await send(entry && !inDoubt ? conditionalHeaders(entry) : undefined);
    if (entry && outcome.kind === 'succeeded' && outcome.reply?.status === 304) {
      const [reply, raw] = [outcome.reply, outcome.raw as Raw];
      if (identityAsSent(call, raw.requestHeaders).key === key && confirms(entry, call, reply)) {
        const headers = refreshedHeaders(entry, reply.headers);
        const kept = await this.#keep(call, lookup, { ...reply, headers }, entry.body, raw, askedAt);
        return { outcome, ...kept, confirmed: { ...entry, headers: headersToStore(headers) } };
      }
      outcome = await send(undefined);
    }
    const { reply, raw } = outcome;
    if (outcome.kind === 'succeeded' && reply?.status === 200 && raw)
      return { outcome, ...(await this.#keep(call, lookup, reply, raw.bytes.toString('base64'), raw, askedAt)) };
    // An entry that the server has replaced, or now refuses, must not be served stale in the next outage.
    const status = reply?.status ?? 0;
    const isGone =
      (withdrawn.has(status) && !isOutage(call, outcome)) || (outcome.kind === 'succeeded' && status < 300);
    const saving = entry && isGone ? this.#entries.put(call, key, undefined) : undefined;
    return { outcome, saving, failure: failureToShare(call, lookup, outcome) };
  }

  /** Stores a reply under the identity that really fetched it. Returns the entry only if that identity is the lookup's. */
  async #keep(
    call: HttpCall,
    lookup: Lookup,
    { headers, url }: Reply,
    body: string,
    { requestHeaders, redirected }: Raw,
    askedAt: number,
  ): Promise<Pick<Result, 'entry' | 'saving'>> {
    const { key } = identityAsSent(call, requestHeaders);
    const requested = call.target.url.href;
    const final = call.underBaseUrl(url);
    // After a redirect the jar may have sent other cookies than those in the key.
    const storable = mayBeStored(headers) && !(redirected && call.settings.cookieJar);
    const write =
      storable && final !== requested ? await this.#entries.writeBefore(call, final, askedAt) : lookup.write;
    if (!storable || write === undefined) return { saving: this.#entries.put(call, key, undefined) };
    const entry: Entry = {
      version: 2,
      storedAt: call.clock.date(),
      headers: headersToStore(headers),
      body,
      vary: variantOf(call, { headers, url }, requestHeaders),
      ...(redirected && { url }),
      writes: { [markKeyOf(final)]: write, [markKeyOf(requested)]: lookup.write },
    };
    return {
      entry: key === lookup.key ? entry : undefined,
      saving: this.#entries.put(call, key, entry, this.#keepFor),
    };
  }
}

/** The server is down or turning everyone away, as opposed to refusing this request. */
function isOutage({ history: { attempts } }: HttpCall, outcome: Outcome): boolean {
  if (outcome.kind === 'succeeded' || outcome.fault.kind === 'abort' || outcome.fault.kind === 'local') return false;
  // A hit that failed made no request: the call's own options, such as its schema, refused the stored reply.
  if (outcome.cache === 'hit') return false;
  const verdict = attempts.at(-1)?.verdict;
  return verdict !== 'rejected' && verdict !== 'success';
}
