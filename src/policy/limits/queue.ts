import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { stopped, type Stopped } from '../outcome/outcome.js';
import { debug } from '../debug/log.js';
import { awaited, type WaitReason } from '../events.js';
import { longestQueue } from '../options/defaults.js';
import { heapSize } from '../heap.js';
import { Countdown, type Clock } from '../time/clock.js';

interface Waiter {
  readonly attempt: Attempt;
  readonly lane: Lane;
  readonly joinedAt: number;
  readonly leave: (refusal?: Stopped) => void;
  previous: Waiter | undefined;
  next: Waiter | undefined;
}

/** The waiters of one route and credential, in the order in which they came. */
interface Lane {
  first: Waiter | undefined;
  last: Waiter | undefined;
  size: number;
}

const queueFull = stopped('throttled', {
  kind: 'throttled',
  code: 'QUEUE_FULL',
  summary: 'was not sent: too many calls are waiting already',
});

/** A waiting call holds about 4 kB, so all queues together take at most half of the heap. */
const heapPerWaiter = 8192;
let allWaiting = 0;

/** Attempts that wait for one thing. Routes and credentials take turns, and patient calls come last. Each step is O(1). */
export class Queue {
  size = 0;
  readonly reason: WaitReason;
  readonly #clock: Clock;
  readonly #capacity: number;
  /** In the order of their turns. */
  readonly #ordinary = new Map<string, Lane>();
  readonly #patient = new Map<string, Lane>();
  #patientSize = 0;
  #alarm: Countdown | undefined;

  constructor(reason: WaitReason, clock: Clock, capacity = longestQueue) {
    this.reason = reason;
    this.#clock = clock;
    this.#capacity = capacity;
  }

  /** The waiting calls that are not patient. */
  get ordinarySize(): number {
    return this.size - this.#patientSize;
  }

  /** Resolves to `undefined` when the attempt is let through, or else to what stopped it. */
  join(attempt: Attempt): Promise<Stopped | undefined> {
    const { call, cancellation } = attempt;
    if (cancellation.reason) return Promise.resolve(cancellation.reason);
    if (attempt.hedge || this.size >= this.#capacity || allWaiting * heapPerWaiter > heapSize())
      return Promise.resolve(queueFull);
    debug?.note(call, `is queued for ${awaited[this.reason]}`);
    return new Promise((resolve) => {
      const leave = (refusal?: Stopped): void => {
        cancellation.unlisten(leave);
        this.#unlink(waiter);
        attempt.progress.queued(this.reason, this.#clock.now() - waiter.joinedAt);
        resolve(refusal?.fault.kind === 'timeout' ? whileWaiting(refusal, this.reason) : refusal);
      };
      const waiter = this.#link(attempt, leave);
      cancellation.listen(leave);
    });
  }

  /** About how many would go before this call, if it joined now. */
  ahead(call: Call): number {
    const lanes = this.#lanesOf(call);
    const rounds = (lanes.get(call.lane)?.size ?? 0) + 1;
    const ordinary = this.ordinarySize;
    return call.policy.patient
      ? ordinary + Math.min(this.#patientSize, rounds * lanes.size)
      : Math.min(ordinary, rounds * lanes.size);
  }

  /** Lets through the attempt whose turn it is, and returns it. */
  release(): Attempt | undefined {
    const lanes = this.#ordinary.size > 0 ? this.#ordinary : this.#patient;
    for (const [name, lane] of lanes) {
      const { attempt, leave } = lane.first as Waiter;
      if (lanes.size > 1 && lanes.delete(name)) lanes.set(name, lane);
      leave();
      return attempt;
    }
    return undefined;
  }

  /** Lets through the first attempt of each route and credential. */
  releaseRound(): void {
    for (const { first } of this.#lanes()) first?.leave();
  }

  /** Lets through all that `picks` does, and returns how many they were. */
  releaseAll(picks: (attempt: Attempt) => boolean = () => true): number {
    const before = this.size;
    for (const { attempt, leave } of this.#waiters()) if (picks(attempt)) leave();
    return before - this.size;
  }

  /** Turns away every attempt for which `judge` gives a refusal. */
  dismiss(judge: (attempt: Attempt) => Stopped | undefined): void {
    for (const { attempt, leave } of this.#waiters()) {
      const refusal = judge(attempt);
      if (refusal) leave(refusal);
    }
  }

  /** How long the ordinary call whose turn is next has waited. */
  longestWait(): number {
    const [lane] = this.#ordinary.values();
    return lane?.first ? this.#clock.now() - lane.first.joinedAt : 0;
  }

  /** Sets the queue's one timer, which runs only while somebody waits. */
  wakeAfter(delay: number, wake: () => void): void {
    this.#alarm?.stop();
    if (this.size > 0) this.#alarm = new Countdown(this.#clock.forWaits?.() ?? this.#clock, delay, wake);
  }

  *#waiters(): Generator<Waiter> {
    for (const lane of this.#lanes()) for (let waiter = lane.first; waiter; waiter = waiter.next) yield waiter;
  }

  #lanes(): Lane[] {
    return [...this.#ordinary.values(), ...this.#patient.values()];
  }

  #lanesOf({ policy }: Call): Map<string, Lane> {
    return policy.patient ? this.#patient : this.#ordinary;
  }

  #link(attempt: Attempt, leave: Waiter['leave']): Waiter {
    const { call } = attempt;
    const lanes = this.#lanesOf(call);
    const lane = lanes.get(call.lane) ?? { first: undefined, last: undefined, size: 0 };
    const waiter: Waiter = { attempt, lane, joinedAt: this.#clock.now(), leave, previous: lane.last, next: undefined };
    if (lane.last) lane.last.next = waiter;
    else lanes.set(call.lane, lane);
    lane.first ??= waiter;
    lane.last = waiter;
    this.#count(waiter, 1);
    return waiter;
  }

  #unlink(waiter: Waiter): void {
    const { attempt, lane, previous, next } = waiter;
    if (previous) previous.next = next;
    else lane.first = next;
    if (next) next.previous = previous;
    else lane.last = previous;
    this.#count(waiter, -1);
    if (lane.size === 0) this.#lanesOf(attempt.call).delete(attempt.call.lane);
    if (this.size === 0) this.#alarm?.stop();
  }

  #count({ attempt, lane }: Waiter, change: 1 | -1): void {
    lane.size += change;
    this.size += change;
    allWaiting += change;
    if (attempt.call.policy.patient) this.#patientSize += change;
  }
}

function whileWaiting(timeout: Stopped, reason: WaitReason): Stopped {
  return {
    ...timeout,
    fault: { ...timeout.fault, summary: `${timeout.fault.summary}, waiting for ${awaited[reason]}` },
  };
}
