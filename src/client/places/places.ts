import type { Avoided } from './avoided.js';
import type { Failure, Place } from './place.js';

/** What the choice of a place rests on. */
export interface Traveller {
  /** If this attempt fails another can follow, so it may find out whether a place is well again. */
  readonly repeatable: boolean;
  /** Where the call's earlier attempts failed. */
  readonly tried: readonly Place[] | undefined;
}

/** Orders the places that are well, lowest first. It must stay below `triedRank`. */
export type Preference = (place: Place) => number;

const triedRank = 1e9;
const avoidedRank = 2e9;

/** Places that serve the same API, in order of preference: a name's addresses, or a client's regions. */
export class Places {
  readonly #avoided: Avoided | undefined;
  readonly #onNews: (failed: boolean) => void;
  #all: readonly Place[] = [];

  /** `onNews` hears each good answer and each failure. */
  constructor(avoided: Avoided | undefined, onNews: (failed: boolean) => void) {
    this.#avoided = avoided;
    this.#onNews = onNews;
  }

  get all(): readonly Place[] {
    return this.#all;
  }

  replace(places: readonly Place[]): void {
    const before = this.#all;
    this.#all = places;
    for (const place of [...before, ...places]) this.#publish(place);
  }

  /** The best of `among`, which must not be empty. A place that is due a probe gets it before any that follows it. */
  choose(traveller: Traveller, now: number, prefer?: Preference, among = this.#all): Place {
    let best = among[0] as Place;
    if (among.length === 1) return best;
    let bestRank = Infinity;
    for (const place of among) {
      if (place.lapse(now)) this.#publish(place);
      if (bestRank >= triedRank && !traveller.tried && place.wantsProbe(traveller.repeatable, now)) return place;
      const rank = rankOf(place, traveller, prefer);
      const failedEarlier = rank === bestRank && rank >= triedRank && place.failedAt < best.failedAt;
      if (rank < bestRank || failedEarlier) [best, bestRank] = [place, rank];
    }
    return best;
  }

  visit(place: Place): Visit {
    return new Visit(this, place);
  }

  /** Pardons the first of `tried` that is one of these, unless that is `except`. */
  pardonFirst(tried: readonly Place[], except: Place): void {
    const place = tried.find((each) => this.#all.includes(each));
    if (!place || place === except) return;
    place.pardon();
    this.#publish(place);
  }

  /** Told by a visit. */
  report(place: Place, failed: boolean): void {
    if (this.#all.length > 1) this.#publish(place);
    this.#onNews(failed);
  }

  #publish(place: Place): void {
    this.#avoided?.set(place.label, place.avoided && this.#all.length > 1 && this.#all.includes(place));
  }
}

/** When all are avoided, a retry takes them in turn, and a new call takes the one that has failed least. */
function rankOf(place: Place, { tried }: Traveller, prefer: Preference | undefined): number {
  const wasTried = tried?.includes(place) === true;
  if (place.avoided) return avoidedRank + (tried ? Number(wasTried) : place.run);
  return wasTried ? triedRank : (prefer?.(place) ?? 0);
}

/** One request to one place. Only the first word on how it went counts. */
export class Visit {
  readonly place: Place;
  readonly places: Places;
  readonly #probe: boolean;
  readonly #early: boolean;
  #over = false;

  constructor(places: Places, place: Place) {
    this.place = place;
    this.places = places;
    this.#early = !place.avoided;
    this.#probe = place.enter();
  }

  /** Its place is avoided, and another is not. */
  get hasAlternative(): boolean {
    return this.place.avoided && this.places.all.some((place) => !place.avoided);
  }

  answered(now: number): void {
    if (!this.end()) return;
    this.place.answer(this.#early, now);
    this.places.report(this.place, false);
  }

  failed(failure: Failure, now: number): void {
    if (!this.end()) return;
    this.place.fail(this.#probe, failure, now);
    this.places.report(this.place, true);
  }

  /** Ends it with nothing learned. Returns whether it was still open. */
  end(): boolean {
    if (this.#over) return false;
    this.place.leave(this.#probe);
    return (this.#over = true);
  }
}
