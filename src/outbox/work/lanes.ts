import type { CheckedSender } from '../options.js';
import type { Want } from '../stores/storage.js';

const shortestRest = 4;
const longestRest = 512;
const restAmidRefusals = 10;
/** From this age on, a call counts against its own lane alone. */
export const slowAfter = 1000;

/**
 * The items of one sender in one state. A lane that came back empty rests before it asks again: briefly if something
 * has just happened in it, and twice as long each time. That one rule finds retries, delays, commits and the items of
 * other processes.
 */
export class Lane {
  readonly name: string;
  readonly sender: CheckedSender;
  readonly state: Want['state'];
  #restsUntil = 0;
  #rest = shortestRest;
  #refusals = 0;

  constructor(name: string, sender: CheckedSender, state: Want['state']) {
    this.name = name;
    this.sender = sender;
    this.state = state;
  }

  get restsUntil(): number {
    return this.#restsUntil;
  }

  /** An item has come into the lane, or is about to. */
  expect(): void {
    this.#restsUntil = 0;
    this.#rest = shortestRest;
  }

  asked(wanted: number, got: number, now: number): void {
    if (got > 0) this.#rest = shortestRest;
    if (got >= wanted) return;
    // On a grid, so that idle lanes share one transaction.
    this.#restsUntil = (Math.floor(now / this.#rest) + 1) * this.#rest;
    this.#rest = Math.min(2 * this.#rest, longestRest);
  }

  /** The store has failed. When it is back, live workers get time to renew before their leases are judged. */
  storeFailed(lease: number, now: number): void {
    if (this.state === 'sending') this.#restsUntil = now + Math.min(lease, 5000);
  }

  /** Refusals take no time, so a run of them would spin. The lane only slows: its next item may be for another server. */
  tried(refused: boolean, concurrency: number, now: number): void {
    this.#refusals = refused ? this.#refusals + 1 : 0;
    if (this.#refusals >= concurrency) this.#restsUntil = now + restAmidRefusals;
  }
}

export function lanesOf(senders: ReadonlyMap<string, CheckedSender>): Lane[] {
  return [...senders].flatMap(([name, sender]) => [
    new Lane(name, sender, 'sending'),
    new Lane(name, sender, 'pending'),
    ...(sender.find ? [new Lane(name, sender, 'unknown')] : []),
  ]);
}

export interface Running {
  readonly lane: Lane;
  readonly startedAt: number;
}

/** Deals the free slots to the lanes that are not resting, each to the one with the fewest. An earlier lane wins a tie. */
export function deal(
  lanes: readonly Lane[],
  running: readonly Running[],
  concurrency: number,
  now: number,
): Map<Lane, number> {
  const ofLane = new Map<Lane, number>();
  const count = (counts: Map<Lane, number>, key: Lane): unknown => counts.set(key, (counts.get(key) ?? 0) + 1);
  let free = concurrency;
  for (const { lane, startedAt } of running) {
    count(ofLane, lane);
    if (now - startedAt < slowAfter) free--;
  }

  const awake = lanes.filter((lane) => lane.restsUntil <= now);
  const dealt = new Map<Lane, number>();
  for (; free > 0; free--) {
    let next: Lane | undefined;
    for (const lane of awake) {
      if ((ofLane.get(lane) ?? 0) < (next ? (ofLane.get(next) ?? 0) : concurrency)) next = lane;
    }
    if (!next) break;

    count(ofLane, next);
    count(dealt, next);
  }
  return dealt;
}
