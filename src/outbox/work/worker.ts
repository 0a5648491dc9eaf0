import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../options.js';
import type { Storage } from '../stores/storage.js';
import { untried } from '../tries/next-step.js';
import type { ItemState } from '../vocabulary.js';
import { Bell } from './bell.js';
import { Chores } from './chores.js';
import { Job, type Ending } from './job.js';
import { deal, lanesOf, slowAfter, type Lane } from './lanes.js';

import { Reporter } from './reporter.js';

/** How long `close` goes on offering results to a store that fails. */
const closingPatience = 10_000;
const tooSlow = "The outbox's store took longer to answer than a lease lasts, so nothing was sent.";

/**
 * Delivers items. One transaction at a time writes every result that is in, renews the leases and fills the slots.
 * A slot is free only once its result is on disk, so a crash leaves no more items in doubt than there are slots.
 */
export class Worker {
  readonly #settings: Settings;
  readonly #storage: Storage;
  readonly #reporter: Reporter;
  readonly #chores: Chores;
  readonly #bell = new Bell();
  /** The lane that was served longest ago is first. */
  readonly #lanes: Set<Lane>;
  readonly #running = new Set<Job>();
  readonly #unwritten = new Map<Job, Ending>();
  readonly #done: Promise<void>;
  #renewAt = 0;
  #stopping = false;

  constructor(settings: Settings, storage: Storage) {
    this.#settings = settings;
    this.#storage = storage;
    this.#reporter = new Reporter(settings);
    this.#lanes = new Set(lanesOf(settings.senders));
    this.#chores = new Chores(settings, storage, this.#reporter);
    this.#done = this.#work();
  }

  /** An item of this sender has come, or is about to. */
  expect(sender: string, state: ItemState = 'pending'): void {
    for (const lane of this.#lanes) if (lane.name === sender && lane.state === state) lane.expect();
    this.#bell.ring();
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    for (const job of this.#running) if (job.lane.state === 'unknown') job.abort('The outbox is closing.');
    this.#bell.ring();
    const chores = this.#chores.stop();
    await this.#done.finally(() => chores);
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
        for (const lane of this.#lanes) lane.storeFailed(this.#settings.lease, performance.now());
        if (this.#stopping && this.#running.size === 0)
          giveUpAt = Math.min(giveUpAt, performance.now() + closingPatience);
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
    const endings = [...this.#unwritten];
    const renewing = askedAt >= this.#renewAt ? running : [];
    const dealt = this.#stopping ? [] : [...deal([...this.#lanes], running, concurrency, askedAt)];
    if (endings.length + renewing.length + dealt.length === 0) return this.#bell.sleepUntil(this.#nextChange(askedAt));

    const lease = randomUUID();
    const { now, written, claimed, unconfirmed } = await this.#storage.round({
      changes: endings.map(([job, { step }]) => ({ ...step, id: job.row.id, lease: job.lease })),
      renewals: renewing.map((job) => ({ id: job.row.id, lease: job.lease })),
      wants: dealt.map(([{ name, state, sender }, limit]) => ({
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
    const jobs = dealt.flatMap(
      ([lane], index) => claimed[index]?.map((row) => new Job(row, lane, claim, this.#settings)) ?? [],
    );
    if (unconfirmed) {
      for (const job of jobs) this.#putBack(job);
      throw unconfirmed;
    }

    // A round that only puts items back does not show that the store has become fast enough.
    if (jobs.length > 0 && performance.now() - askedAt >= leaseFor) this.#reporter.storeFailed(tooSlow);
    else if (jobs.length > 0 || endings.every(([, { result }]) => result)) this.#reporter.storeAnswered();
    dealt.forEach(([lane, wanted], index) => {
      lane.asked(wanted, claimed[index]?.length ?? 0, askedAt);
      this.#lanes.delete(lane);
      this.#lanes.add(lane);
    });
    if (renewing.length === running.length) this.#renewAt = askedAt + leaseFor / 3;
    for (const job of renewing) if (!written.has(job.row.id)) job.abort("The item's lease was lost.");
    for (const [job, ending] of endings) this.#recorded(job, ending, written.has(job.row.id));
    for (const job of jobs) {
      if (this.#stopping) this.#putBack(job);
      else this.#begin(job);
    }
  }

  #begin(job: Job): void {
    this.#running.add(job);
    void job.run().then((ending) => {
      this.#running.delete(job);
      this.#unwritten.set(job, ending);
      job.lane.tried(ending.result?.kind === 'refused', this.#settings.concurrency, performance.now());
      this.#bell.ring();
    });
  }

  /** An item that was not to be sent is simply due again when its lease ends. */
  #putBack(job: Job): void {
    if (job.lane.state === 'pending') this.#unwritten.set(job, { step: untried(job.row, 'pending') });
  }

  #recorded(job: Job, ending: Ending, written: boolean): void {
    this.#unwritten.delete(job);
    if (ending.result?.kind !== 'refused') this.expect(job.row.sender, ending.step.state);
    this.#reporter.ended(job, ending, written);
  }

  /** When a lane wakes, a call turns slow, or a lease is due. */
  #nextChange(now: number): number {
    const times = [...this.#lanes].map(({ restsUntil }) => restsUntil);
    for (const { startedAt } of this.#running) times.push(startedAt + slowAfter, this.#renewAt);
    return times.reduce((first, time) => (time > now && time < first ? time : first), now + slowAfter);
  }
}
