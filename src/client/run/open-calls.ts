import type { Call } from '../../policy/call/call.js';
import { stopped } from '../../policy/outcome/outcome.js';
import { Countdown } from '../../policy/time/clock.js';

/** A `concurrency` section. Clients that share its slots share the object. */
type Slots = { readonly limit: number };

/** How long open streams may keep a call with no deadline from a slot, once its client is closed. */
const grace = 1000;

const behindStreams = stopped('not-retryable', {
  kind: 'local',
  code: 'CLIENT_CLOSED',
  summary: 'was stopped: the client is closed, and open streams hold every slot under concurrency',
});

/** A call that its client counts as open: until the call ends, or until the caller is handed its stream. */
export class OpenCall {
  /** The client was closed before the call began. */
  readonly refused: boolean;
  readonly #client: OpenCalls;
  #state: 'call' | 'stream' | 'gone' = 'call';
  /** These are set only under `concurrency`. */
  #call: Call | undefined;
  #slots: Slots | undefined;
  #stream: { readonly holdsSlot: boolean } | undefined;
  #openedAt = 0;
  #countdown: Countdown | undefined;

  constructor(client: OpenCalls) {
    this.#client = client;
    this.refused = client.closed;
  }

  needsSlot(call: Call, slots: Slots | false | undefined): void {
    if (!slots) return;
    this.#call = call;
    this.#slots = slots;
    this.#client.limited.calls.add(this);
    this.watchIfClosed();
  }

  /** The caller holds the call's stream. That may never end, so closing no longer waits for it. */
  handOver(stream: { readonly holdsSlot: boolean }): void {
    if (this.#state !== 'call') return;
    this.#become('stream');
    if (!this.#call) return;
    this.#stream = stream;
    this.#openedAt = this.#call.clock.now();
    this.#client.limited.streams.add(this);
  }

  end(): void {
    if (this.#state !== 'gone') this.#become('gone');
  }

  /** An open stream may never free its slot. So once the client is closed, a call that waits behind such streams fails. */
  watchIfClosed(): void {
    const call = this.#call;
    if (!call || !this.#client.closed) return;
    const { total, attempt } = call.policy.timeout;
    const patience = total === Infinity ? grace : Math.max(grace, attempt);
    this.#countdown ??= new Countdown(call.clock, patience, () =>
      this.#isBehindStreams(call, patience) ? call.cancellation.cancel(behindStreams) : this.#countdown?.restart(grace),
    );
  }

  /** Whether every slot of its scope is held by a stream that has been open for `time`. */
  #isBehindStreams({ scope, clock }: Call, time: number): boolean {
    const holders = [...this.#client.limited.streams].filter(
      (other) =>
        other.#slots === this.#slots &&
        other.#call?.scope === scope &&
        other.#stream?.holdsSlot &&
        clock.now() - other.#openedAt >= time,
    );
    return holders.length >= (this.#slots as Slots).limit;
  }

  #become(state: 'stream' | 'gone'): void {
    const wasCall = this.#state === 'call';
    this.#state = state;
    this.#countdown?.stop();
    if (this.#call) this.#client.limited[wasCall ? 'calls' : 'streams'].delete(this);
    this.#client.count(wasCall ? -1 : 0, state === 'stream' ? 1 : wasCall ? 0 : -1);
  }
}

/** Counts a client's calls, its descendants' included, so that closing cuts none short. */
export class OpenCalls {
  /** The calls and streams under a `concurrency` limit, of all clients that stem from one `createClient`. */
  readonly limited: { readonly calls: Set<OpenCall>; readonly streams: Set<OpenCall> };
  /** This client, and those that it extends. */
  readonly #lineage: readonly OpenCalls[];
  #calls = 0;
  #streams = 0;
  #closing: Promise<void> | undefined;
  #onCallsDone: (() => void) | undefined;
  #release: (() => void) | undefined;
  /** Releases what this client and its extensions hold open, such as a link to Redis. */
  readonly #dependants = new Set<() => void>();

  constructor(parent?: OpenCalls) {
    this.#lineage = parent ? [this, ...parent.#lineage] : [this];
    this.limited = parent?.limited ?? { calls: new Set(), streams: new Set() };
  }

  get closed(): boolean {
    return this.#lineage.some((client) => client.#closing !== undefined);
  }

  /** Runs `release` when this client or any ancestor has closed. */
  onRelease(release: () => void): void {
    const once = (): void => {
      for (const client of this.#lineage) client.#dependants.delete(once);
      release();
    };
    for (const client of this.#lineage) client.#dependants.add(once);
  }

  enter(): OpenCall {
    this.count(1, 0);
    return new OpenCall(this);
  }

  /** Resolves after the last call. `release` runs once, when the last stream has ended too. */
  close(release: () => void): Promise<void> {
    this.#closing ??= new Promise((resolve) => {
      // A turn later, so that the last call's own caller hears first.
      this.#onCallsDone = () => setImmediate(resolve);
      this.#release = release;
      this.count(0, 0);
    });
    for (const openCall of this.limited.calls) openCall.watchIfClosed();
    return this.#closing;
  }

  /** Adds to the counts of this client and its ancestors. Called by `OpenCall`. */
  count(calls: number, streams: number): void {
    this.#calls += calls;
    this.#streams += streams;
    if (this.#release && this.#calls === 0) {
      this.#onCallsDone?.();
      if (this.#streams === 0) {
        this.#release();
        this.#release = undefined;
        for (const release of this.#dependants) release();
      }
    }
    this.#lineage[1]?.count(calls, streams);
  }
}
