import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../options.js';
import type { ClaimRequest, Storage } from '../stores/storage.js';
import { untried } from '../tries/next-step.js';
import { Job, type JobOutcome } from './job.js';
import { Maintenance } from './maintenance.js';
import { Moment } from './moment.js';
import { Poller, type Search } from '../queues/poller.js';
import { Quarantine } from './quarantine.js';
import { queuesOf, type Queue } from '../queues/queue.js';
import { Reporter } from './reporter.js';
import { allocateSlots, slowAfter, type Allocation } from '../queues/slots.js';
import { WakeableTimer } from './wakeable-timer.js';

/** How long `close` goes on offering results to a store that fails. */
const closeTimeout = 10_000;
/** How often a worker that is stopping looks for tries that only wait. */
const hurryEvery = 25;
const tooSlow = "The outbox's store took longer to answer than a lease lasts, so nothing was sent.";
const noSearch: Search = { promotions: [], polls: [], scans: [] };

/**
 * Delivers items. One transaction at a time writes every result that is in, renews the leases, fills the slots and looks for more.
 * A slot is free only once its result is on disk, so a crash leaves no more items in doubt than there are slots.
 */
export class Worker {
  readonly #settings: Settings;
  readonly #storage: Storage;
  readonly #reporter: Reporter;
  readonly #maintenance: Maintenance;
  readonly #poller: Poller;
  readonly #timer = new WakeableTimer();
  /** The queue that was served longest ago is first. */
  readonly #queues: Set<Queue>;
  readonly #running = new Set<Job>();
  readonly #unwritten = new Map<Job, JobOutcome>();
  readonly #awaitingIdle: Array<(error?: Error) => void> = [];
  readonly #done: Promise<void>;
  #quarantine: Quarantine | undefined;
  #nextQuarantineAt = 0;
  #renewAt = 0;
  #stopping = false;

  constructor(settings: Settings, storage: Storage) {
    const queues = queuesOf(settings.senders, settings.concurrency);
    this.#settings = settings;
    this.#storage = storage;
    this.#reporter = new Reporter(settings);
    this.#queues = new Set(queues);
    this.#poller = new Poller(queues);
    this.#maintenance = new Maintenance(settings, storage, this.#reporter);
    this.#done = this.#work();
  }

  /** An item has fallen due, or is about to. */
  expect(): void {
    this.#poller.expect();
    this.#timer.wake();
  }

  /** Resolves when nothing is in flight and nothing is due, or the worker has stopped. Rejects if the store fails. */
  idle(): Promise<void> {
    this.expect();
    return new Promise((resolve, reject) => this.#awaitingIdle.push((error) => (error ? reject(error) : resolve())));
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    const hurry = (): void => this.#running.forEach((job) => job.hurry());
    const timer = setInterval(hurry, hurryEvery);
    hurry();
    this.#timer.wake();
    const maintenance = this.#maintenance.stop();
    try {
      await this.#done;
    } finally {
      clearInterval(timer);
      this.#reportIdle();
      await maintenance;
    }
  }

  async #work(): Promise<void> {
    let failures = 0;
    let giveUpAt = Infinity;
    for (;;) {
      // Calls that end together then share a commit.
      await nextTurn();
      this.#tendQuarantine();
      if (this.#stopping && this.#running.size + this.#unwritten.size === 0) return;
      try {
        await this.#round();
        failures = 0;
      } catch (error) {
        this.#reporter.storeFailed((error as Error).message);
        this.#poller.storeFailed(this.#settings.lease, performance.now());
        this.#reportIdle(error as Error);
        if (this.#stopping && this.#running.size === 0) giveUpAt = Math.min(giveUpAt, performance.now() + closeTimeout);
        if (performance.now() >= giveUpAt) throw error;
        await sleep(Math.min(25 * 2 ** failures++, 1000, this.#settings.lease / 3));
      }
    }
  }

  /** One transaction, or a sleep if there is nothing to do. */
  async #round(): Promise<void> {
    const { concurrency, lease: leaseFor } = this.#settings;
    const askedAt = new Moment();
    const now = askedAt.monotonic;
    const running = [...this.#running];
    const outcomes = [...this.#unwritten];
    const renewing = now >= this.#renewAt ? running : [];
    const takesMore = !this.#stopping && !this.#quarantine;
    const allocations = takesMore ? allocateSlots(this.#queues, concurrency, now) : [];
    const search = takesMore ? this.#poller.plan(now) : noSearch;
    const parts = [outcomes, renewing, allocations, search.promotions, search.polls, search.scans];
    if (parts.every(({ length }) => length === 0)) return this.#rest(now);

    const lease = randomUUID();
    const result = await this.#storage.round({
      changes: outcomes.map(([job, { step }]) => ({ ...step, id: job.row.id, lease: job.lease })),
      renewals: renewing.map((job) => ({ id: job.row.id, lease: job.lease })),
      claimRequests: allocations.map(toRequest),
      busy: [...running, ...this.#unwritten.keys()].map(({ row }) => row.id),
      lease,
      leaseFor,
      ...search,
    });
    const { written, claimed, unconfirmed } = result;
    const claim = { lease, askedAt, storeTime: result.now };
    const jobs = allocations.flatMap(
      ({ queue }, index) => claimed[index]?.map((row) => new Job(row, queue, claim, this.#settings)) ?? [],
    );
    if (unconfirmed) {
      for (const job of jobs) this.#putBack(job);
      throw unconfirmed;
    }

    // A round that only puts items back does not show that the store has become fast enough.
    if (jobs.length > 0 && askedAt.age >= leaseFor) this.#reporter.storeFailed(tooSlow);
    else if (jobs.length > 0 || outcomes.every(([, { result }]) => result)) this.#reporter.storeAnswered();
    allocations.forEach((allocation, index) => this.#served(allocation, claimed[index]?.length ?? 0));
    this.#poller.learn(search, result, performance.now());
    if (renewing.length === running.length) this.#renewAt = now + leaseFor / 3;
    for (const job of renewing) {
      if (written.has(job.row.id)) job.leasedAt = askedAt;
      else job.abort("The item's lease was lost.");
    }
    for (const [job, outcome] of outcomes) this.#recorded(job, outcome, written.has(job.row.id));
    this.#admit(jobs);
  }

  #served({ queue, group, limit }: Allocation, count: number): void {
    queue.claimed(group, count === limit);
    // Items that trickle in are likely to be followed by more.
    if (count > 0 && count < limit) this.#poller.expect();
    this.#queues.delete(queue);
    this.#queues.add(queue);
  }

  #admit(jobs: readonly Job[]): void {
    const suspects = jobs.filter((job) => Quarantine.isNeededFor(job));
    const wait = Math.max(0, this.#nextQuarantineAt - performance.now());
    const suspect = this.#stopping || wait > 0 ? undefined : suspects[0];
    if (suspect) {
      this.#quarantine = new Quarantine(suspect);
      this.#running.add(suspect);
    }
    for (const job of jobs) {
      if (job === suspect) continue;
      if (suspects.includes(job)) this.#putBack(job, wait);
      else if (
        job.queue.kind === 'pending' ? (suspect ?? this.#stopping) : this.#stopping && job.queue.kind === 'unknown'
      )
        this.#putBack(job);
      else this.#begin(job);
    }
  }

  #tendQuarantine(): void {
    const quarantine = this.#quarantine;
    if (!quarantine) return;
    const { job, hasBegun } = quarantine;
    if (!hasBegun && this.#stopping) {
      this.#running.delete(job);
      this.#putBack(job);
    }
    const now = performance.now();
    if (quarantine.isOver(this.#running, now))
      [this.#quarantine, this.#nextQuarantineAt] = [undefined, quarantine.nextMayBeginAt(now)];
    else if (!hasBegun && this.#unwritten.size === 0 && quarantine.mayBegin(this.#running, now)) this.#begin(job);
  }

  #begin(job: Job): void {
    this.#running.add(job);
    job.queue.running.add(job);
    void job.run().then((outcome) => {
      this.#running.delete(job);
      job.queue.running.delete(job);
      this.#unwritten.set(job, outcome);
      job.queue.tried(outcome.result?.kind === 'refused', performance.now());
      this.#timer.wake();
    });
  }

  /** Undoes the claim on a pending item. Any other item is simply due again when its lease ends. */
  #putBack(job: Job, wait = 0): void {
    if (job.queue.kind === 'pending') this.#unwritten.set(job, { step: { ...untried(job.row, 'pending'), wait } });
  }

  #recorded(job: Job, outcome: JobOutcome, written: boolean): void {
    const { step, result } = outcome;
    this.#unwritten.delete(job);
    const isFinished = job.queue.kind === 'pending' && (step.state === 'delivered' || step.state === 'dead');
    if (isFinished || result?.kind === 'refused') this.#poller.changed();
    else this.#poller.expect(result || job.queue.kind !== 'pending' ? 0 : step.wait);
    this.#reporter.ended(job, outcome, written);
  }

  /** Sleeps until a poll or a scan is due, a pause ends, a call turns slow, or a lease needs renewing. */
  #rest(now: number): Promise<void> {
    if (this.#awaitingIdle.length > 0 && this.#running.size === 0 && this.#poller.confirmEmpty()) this.#reportIdle();
    const times = [...this.#queues].flatMap(({ pausedUntil, scanAt }) => [pausedUntil, scanAt]);
    for (const { startedAt } of this.#running) times.push(startedAt + slowAfter, this.#renewAt);
    const latest = this.#stopping || this.#quarantine ? now + slowAfter : this.#poller.nextPollAt;
    return this.#timer.sleepUntil(times.reduce((first, time) => (time > now && time < first ? time : first), latest));
  }

  #reportIdle(error?: Error): void {
    for (const settle of this.#awaitingIdle.splice(0)) settle(error);
  }
}

function toRequest({ queue: { name, kind, sender }, group, limit }: Allocation): ClaimRequest {
  return { sender: name, kind, group, ordered: sender.ordered, safeFor: Math.floor(sender.safeFor), limit };
}
