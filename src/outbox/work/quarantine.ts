import type { Job } from './job.js';

/**
 * An item that was in flight in a crash may have caused it. Its next try runs alone, so that another crash leaves no other
 * item in doubt. A call that hangs must not stop the worker, so calls are kept apart for a time that grows with each crash.
 */
export class Quarantine {
  readonly job: Job;
  readonly #apartFor: number;
  readonly #since = performance.now();

  constructor(job: Job) {
    this.job = job;
    this.#apartFor = 1000 * 2 ** Math.min(job.row.crashes, 6);
  }

  static isNeededFor({ queue, row }: Job): boolean {
    return queue.kind === 'pending' && row.crashes > 0;
  }

  get hasBegun(): boolean {
    return this.job.startedAt < Infinity;
  }

  mayBegin(running: ReadonlySet<Job>, now: number): boolean {
    return [...running].every((other) => other === this.job || now - other.startedAt >= this.#apartFor);
  }

  /** Other items get as long as this one has kept them waiting, since a crash leaves many like it. */
  nextMayBeginAt(now: number): number {
    return now + (now - this.#since);
  }

  isOver(running: ReadonlySet<Job>, now: number): boolean {
    return !running.has(this.job) || now - this.job.startedAt >= this.#apartFor;
  }
}
