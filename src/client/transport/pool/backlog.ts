import { briefWait } from '../../endpoints/tuning.js';

/** How often `tick` is called while requests wait, in milliseconds. */
export const tickLength = 50;

/** Connections that are opened as they are needed. At 50 ms a reply, they carry as much as one process can send. */
const freeConnections = 400;
/** Connections are worth waiting for if each is freed within this many ticks. */
const ticksPerReply = 8;
/** A very long queue must also shrink by one part in this many at each tick, however quick the server is. */
const ticksPerQueue = 64;
/** More connections do not help a process that has no time to spare, so the schedule slows down, to this share at least. */
const slowestPace = 1 / 3;
/** A large burst to untried addresses sends canary requests first: eight each for three addresses. */
const canaryLimits = { burst: 128, connections: 24 };

/**
 * Says whether a waiting request gets a new connection. Beyond the free ones, the queue must shrink on a schedule, and new
 * connections make up what freed ones do not. So a quick server needs few, and a slow one holds nobody for long.
 */
export class Backlog {
  /** How many requests may still be waiting. */
  #allowed = Infinity;
  #ticks = 0;

  mayConnect(inUse: number, waiting: number): boolean {
    return inUse < freeConnections || waiting > this.#allowed;
  }

  awaitsCanaries(inUse: number, waiting: number): boolean {
    return inUse >= canaryLimits.connections && waiting > canaryLimits.burst && this.#ticks * tickLength < briefWait;
  }

  /**
   * `busy` leaves out unfinished handshakes, since a server that is behind with those is not helped by more. `idle` is the
   * share of the tick in which the event loop had nothing to do.
   */
  tick(busy: number, waiting: number, idle: number): void {
    if (this.#ticks++ === 0) this.#allowed = waiting;
    const step = Math.max(busy / ticksPerReply, this.#allowed / ticksPerQueue);
    this.#allowed -= Math.ceil(step * Math.max(idle, slowestPace));
  }
}
