import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../options.js';
import type { Storage } from '../stores/storage.js';
import { untried } from '../tries/next-step.js';
import type { ItemState } from '../vocabulary.js';
import { WakeableTimer } from './wakeable-timer.js';
import { Maintenance } from './maintenance.js';
import { Job, type JobOutcome } from './job.js';
import { allocateSlots, queuesOf, slowAfter, type Queue } from './queues.js';

import { Reporter } from './reporter.js';

/** How long `close` goes on offering results to a store that fails. */
const closeTimeout = 10_000;
const tooSlow = "The outbox's store took longer to answer than a lease lasts, so nothing was sent.";

/**
 * Delivers items. One transaction at a time writes every result that is in, renews the leases and fills the slots.
 * A slot is free only once its result is on disk, so a crash leaves no more items in doubt than there are slots.
 */
export class Worker {
  readonly #settings: Settings;
  readonly #storage: Storage;
  readonly #reporter: Reporter;
  readonly #maintenance: Maintenance;
  readonly #timer = new WakeableTimer();
  /** The queue that was polled longest ago is first. */
  readonly #queues: Set<Queue>;
  readonly #running = new Set<Job>();
  readonly #unwritten = new Map<Job, JobOutcome>();
  readonly #done: Promise<void>;
  #renewAt = 0;
  #stopping = false;

  constructor(settings: Settings, storage: Storage) {
    this.#settings = settings;
    this.#storage = storage;
    this.#reporter = new Reporter(settings);
    this.#queues = new Set(queuesOf(settings.senders));
    this.#maintenance = new Maintenance(settings, storage, this.#reporter);
    this.#done = this.#work();
  }

  /** An item of this sender has come, or is about to. */
  expect(sender: string, state: ItemState = 'pending'): void {
    for (const queue of this.#queues) if (queue.name === sender && queue.state === state) queue.expect();
    this.#timer.wake();
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    for (const job of this.#running) if (job.queue.state === 'unknown') job.abort('The outbox is closing.');
    this.#timer.wake();
    const maintenance = this.#maintenance.stop();
    await this.#done.finally(() => maintenance);
  }

  async #work(): Promise<void> {
    let failures = 0;
    let giveUpAt = Infinity;
    for (;;) {
      // Calls that end together then share a commit.
      await nextTurn();
      if (this.#stopping && this.#running.size + this.#unwritten.size === 0) return;
      try {
        await this.#round();
        failures = 0;
      } catch (error) {
        this.#reporter.storeFailed((error as Error).message);
        for (const queue of this.#queues) queue.storeFailed(this.#settings.lease, performance.now());
        if (this.#stopping && this.#running.size === 0) giveUpAt = Math.min(giveUpAt, performance.now() + closeTimeout);
        if (performance.now() >= giveUpAt) throw error;
        await sleep(Math.min(25 * 2 ** failures++, 1000, this.#settings.lease / 3));
      }
    }
  }

  /** One transaction, or a sleep if there is nothing to do. */
  async #round(): Promise<void> {
    const { concurrency, lease: leaseFor } = this.#settings;
    const askedAt = performance.now();
    const running = [...this.#running];
    const outcomes = [...this.#unwritten];
    const renewing = askedAt >= this.#renewAt ? running : [];
    const allocated = this.#stopping ? [] : [...allocateSlots([...this.#queues], running, concurrency, askedAt)];
    if (outcomes.length + renewing.length + allocated.length === 0)
      return this.#timer.sleepUntil(this.#nextChange(askedAt));

    const lease = randomUUID();
    const { now, written, claimed, unconfirmed } = await this.#storage.round({
      changes: outcomes.map(([job, { step }]) => ({ ...step, id: job.row.id, lease: job.lease })),
      renewals: renewing.map((job) => ({ id: job.row.id, lease: job.lease })),
      claimRequests: allocated.map(([{ name, state, sender }, limit]) => ({
        sender: name,
        state,
        safeFor: Math.floor(sender.safeFor),
        limit,
      })),
      busy: [...running, ...this.#unwritten.keys()].map(({ row }) => row.id),
      lease,
      leaseFor,
    });
    const claim = { lease, askedAt, storeTime: now };
    const jobs = allocated.flatMap(
      ([queue], index) => claimed[index]?.map((row) => new Job(row, queue, claim, this.#settings)) ?? [],
    );
    if (unconfirmed) {
      for (const job of jobs) this.#putBack(job);
      throw unconfirmed;
    }

    // A round that only puts items back does not show that the store has become fast enough.
    if (jobs.length > 0 && performance.now() - askedAt >= leaseFor) this.#reporter.storeFailed(tooSlow);
    else if (jobs.length > 0 || outcomes.every(([, { result }]) => result)) this.#reporter.storeAnswered();
    allocated.forEach(([queue, wanted], index) => {
      queue.polled(wanted, claimed[index]?.length ?? 0, askedAt);
      this.#queues.delete(queue);
      this.#queues.add(queue);
    });
    if (renewing.length === running.length) this.#renewAt = askedAt + leaseFor / 3;
    for (const job of renewing) if (!written.has(job.row.id)) job.abort("The item's lease was lost.");
    for (const [job, outcome] of outcomes) this.#recorded(job, outcome, written.has(job.row.id));
    for (const job of jobs) {
      if (this.#stopping) this.#putBack(job);
      else this.#begin(job);
    }
  }

  #begin(job: Job): void {
    this.#running.add(job);
    void job.run().then((outcome) => {
      this.#running.delete(job);
      this.#unwritten.set(job, outcome);
      job.queue.tried(outcome.result?.kind === 'refused', this.#settings.concurrency, performance.now());
      this.#timer.wake();
    });
  }

  /** Undoes the claim on a pending item. Any other item is simply due again when its lease ends. */
  #putBack(job: Job): void {
    if (job.queue.state === 'pending') this.#unwritten.set(job, { step: untried(job.row, 'pending') });
  }

  #recorded(job: Job, outcome: JobOutcome, written: boolean): void {
    this.#unwritten.delete(job);
    if (outcome.result?.kind !== 'refused') this.expect(job.row.sender, outcome.step.state);
    this.#reporter.ended(job, outcome, written);
  }

  /** The next time at which a queue is due for a poll, a call turns slow, or a lease needs renewing. */
  #nextChange(now: number): number {
    const times = [...this.#queues].map(({ nextPollAt }) => nextPollAt);
    for (const { startedAt } of this.#running) times.push(startedAt + slowAfter, this.#renewAt);
    return times.reduce((first, time) => (time > now && time < first ? time : first), now + slowAfter);
  }
}
