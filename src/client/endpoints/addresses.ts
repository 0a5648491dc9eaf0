import type { LookupFunction } from 'node:net';
import { systemClock } from '../../policy/time/clock.js';
import type { Avoided } from './avoided.js';
import { EndpointSet, type RoutingHints } from './endpoint-set.js';
import { Endpoint } from './endpoint.js';
import { Resolver } from './dns/resolver.js';
import { recent, recheckAfter } from './tuning.js';

/** A cost above any number of unanswered requests. */
const lastResort = 1e6;

/** The addresses of one name, and the choice among them. */
export class Addresses {
  readonly resolver: Resolver;
  readonly endpoints: EndpointSet;
  readonly #seenAt = new Map<Endpoint, number>();
  /** The last answer from DNS. Only these get new connections. */
  #current: readonly Endpoint[] = [];

  constructor({ hostname, origin }: URL, lookup: LookupFunction | undefined, avoided: Avoided | undefined) {
    this.resolver = new Resolver(hostname, lookup, (names) => this.#update(origin, names));
    this.endpoints = new EndpointSet(avoided, (failed) => failed && this.resolver.doubt());
  }

  /** There may be a choice to make, and nothing recent to base it on. */
  isUntried(now: number): boolean {
    return this.#current.length !== 1 && !this.endpoints.all.some((each) => each.answeredRecently(now));
  }

  /** The call has failed here, and DNS has not been heard from since. The name may have moved. */
  needsLookup({ failedEndpoints }: RoutingHints): boolean {
    return this.resolver.state !== 'answered' && failedEndpoints.length > 0;
  }

  /** Where a request should go. With no answer, that is left to a new connection. */
  choose(hints: RoutingHints, now: number, hasIdle: (endpoint: Endpoint) => boolean): Endpoint | undefined {
    const { all } = this.endpoints;
    if (all.length > 0) this.resolver.recheckIfDue(now);
    return all.length > 1 ? this.#chooseAmong(all, hints, now, hasIdle) : all[0];
  }

  /** The next address for a connection to try. After the first, the families take turns (RFC 8305). */
  next(hints: RoutingHints, dialled: readonly Endpoint[], now: number): Endpoint | undefined {
    const left = this.#current.filter((each) => !dialled.includes(each));
    const last = dialled.at(-1);
    const cost = (each: Endpoint): number =>
      last ? Number(isSameFamily(each, last)) : this.#costOfConnecting(each, now);
    return left.length > 0 ? this.endpoints.choose(hints, now, cost, left) : undefined;
  }

  #chooseAmong(
    all: readonly Endpoint[],
    hints: RoutingHints,
    now: number,
    hasIdle: (endpoint: Endpoint) => boolean,
  ): Endpoint | undefined {
    // While DNS fails or hangs, a good connection is worth more than a probe or an untried address.
    const { state } = this.resolver;
    const mayConnect =
      state === 'answered' || state === 'doubted' || !all.some((each) => !each.health.isOpen && hasIdle(each));
    const usable = all.filter(
      (each) => hasIdle(each) || (mayConnect && this.#current.includes(each) && !each.isUnreachable(now)),
    );
    const cost = (each: Endpoint): number =>
      hasIdle(each) && !each.looksSilent(now) ? 0 : this.#costOfConnecting(each, now);
    return usable.length > 0 ? this.endpoints.choose(hints, now, cost, usable) : undefined;
  }

  /** Equal costs keep the order of DNS. Requests spread past silent addresses, but not to an unproven family. */
  #costOfConnecting(endpoint: Endpoint, now: number): number {
    const isUnproven = !isSameFamily(endpoint, this.#current[0] as Endpoint) && !endpoint.answeredRecently(now);
    return isUnproven ? lastResort : 1 + (endpoint.looksSilent(now) ? endpoint.unanswered : 0);
  }

  /** Some names give a few addresses at a time, so a healthy one that is missing keeps its connections until the recheck. */
  #update(origin: string, names: readonly string[]): void {
    const now = systemClock.now();
    const known = new Map(this.endpoints.all.map((each) => [each.label.name, each]));
    this.#current = names.map((name) => known.get(name) ?? new Endpoint({ kind: 'address', origin, name }));
    for (const [each, seenAt] of this.#seenAt)
      if (each.health.isOpen || now - seenAt > recheckAfter - recent) this.#seenAt.delete(each);
    for (const each of this.#current) this.#seenAt.set(each, now);
    this.endpoints.replace([...new Set([...this.#current, ...this.#seenAt.keys()])]);
  }
}

function isSameFamily(first: Endpoint, second: Endpoint): boolean {
  return first.label.name.includes(':') === second.label.name.includes(':');
}
