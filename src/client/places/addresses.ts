import type { LookupFunction } from 'node:net';
import type { Avoided } from './avoided.js';
import { lookUp } from './lookup.js';
import { Place } from './place.js';
import { Places, type Traveller } from './places.js';

/** New connections share an answer for this long, unless one of them fails. */
const sharedFor = 1000;
/** Open connections hide a change in DNS, so a name in use is looked up again this often. */
const recheckAfter = 5000;

type Resolved = (error?: Error) => void;

/** The addresses of one name. */
export class Addresses {
  readonly places: Places;
  readonly #url: URL;
  readonly #lookup: LookupFunction | undefined;
  readonly #seenAt = new Map<Place, number>();
  /** The last answer. Only these get new connections. */
  #current: readonly Place[] = [];
  #askedAt = -Infinity;
  #shareable = false;
  /** The last lookup has given addresses. */
  #resolved = false;
  #waiting: Resolved[] | undefined;

  constructor(url: URL, lookup: LookupFunction | undefined, avoided: Avoided | undefined) {
    this.#url = url;
    this.#lookup = lookup;
    this.places = new Places(avoided, (failed) => (this.#shareable &&= !failed));
  }

  /** There may be a choice to make, and nothing recent to base it on. */
  isUntried(now: number): boolean {
    return this.#current.length !== 1 && !this.places.all.some((place) => place.answeredWithin(1000, now));
  }

  /** Where a request should go. With no answer, that is left to a new connection. */
  choose(traveller: Traveller, now: number, hasIdle: (place: Place) => boolean): Place | undefined {
    const { all } = this.places;
    if (all.length === 0) return undefined;
    if (now - this.#askedAt >= recheckAfter) this.resolve(() => undefined);
    if (all.length === 1) return all[0];
    // While DNS fails or hangs, a good connection is worth more than a probe or an untried address.
    const mayConnect = this.#resolved || !all.some((place) => !place.avoided && hasIdle(place));
    const usable = all.filter(
      (place) => hasIdle(place) || (mayConnect && this.#current.includes(place) && !place.isOutOfReach(now)),
    );
    if (usable.length === 0) return undefined;
    const prefer = (place: Place): number =>
      hasIdle(place) && !place.looksSilent(now) ? 0 : this.#costOfConnecting(place, now);
    return this.places.choose(traveller, now, prefer, usable);
  }

  /** The next address for a connection to try. After the first, the families take turns (RFC 8305). */
  next(traveller: Traveller, dialled: readonly Place[], now: number): Place | undefined {
    const left = this.#current.filter((place) => !dialled.includes(place));
    if (left.length === 0) return undefined;
    const last = dialled.at(-1);
    const prefer = (place: Place): number =>
      last ? Number(familyOf(place) === familyOf(last)) : this.#costOfConnecting(place, now);
    return this.places.choose(traveller, now, prefer, left);
  }

  /** The lookup under way may be hung, so the next connection makes its own. */
  stopSharing(): void {
    this.#shareable = false;
  }

  /** Calls back, never at once, when the addresses are fresh. */
  resolve(done: Resolved): void {
    const now = performance.now();
    if (this.#shareable && now - this.#askedAt < sharedFor) {
      if (this.#waiting) this.#waiting.push(done);
      else process.nextTick(done);
      return;
    }
    const waiting = (this.#waiting = [done]);
    this.#askedAt = now;
    this.#shareable = true;
    this.#resolved = false;
    lookUp(this.#lookup, this.#url.hostname, (result) => {
      const failure = result instanceof Error ? result : undefined;
      if (!(result instanceof Error)) this.#take(result);
      if (this.#waiting === waiting) {
        this.#waiting = undefined;
        this.#shareable &&= !failure;
      }
      for (const each of waiting) each(failure);
    });
  }

  /** In the order of DNS, but spread over the first family for as long as those before have given no answer. */
  #costOfConnecting(place: Place, now: number): number {
    const foreign = familyOf(place) !== familyOf(this.#current[0] as Place) && !place.answeredWithin(1000, now);
    return 1 + (foreign ? 1e6 : 0) + (place.looksSilent(now) ? place.unanswered : 0);
  }

  /** Some names give a few of their addresses at a time, so one that is missing keeps its connections for a while. */
  #take(names: readonly string[]): void {
    const now = performance.now();
    const known = new Map(this.places.all.map((place) => [place.label.name, place]));
    const { origin } = this.#url;
    this.#resolved = true;
    this.#current = names.map((name) => known.get(name) ?? new Place({ kind: 'address', origin, name }));
    for (const place of this.#current) this.#seenAt.set(place, now);
    for (const [place, seenAt] of this.#seenAt) if (now - seenAt > recheckAfter - sharedFor) this.#seenAt.delete(place);
    this.places.replace([...new Set([...this.#current, ...this.#seenAt.keys()])]);
  }
}

function familyOf({ label }: Place): 4 | 6 {
  return label.name.includes(':') ? 6 : 4;
}
