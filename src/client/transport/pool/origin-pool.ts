import { Socket } from 'node:net';
import perfHooks from 'node:perf_hooks';
import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { systemClock } from '../../../policy/time/clock.js';
import { Selection } from '../../endpoints/endpoint-set.js';
import type { Resolver } from '../../endpoints/dns/resolver.js';
import type { Routing } from '../../endpoints/routing.js';
import { Backlog, tickLength } from './backlog.js';
import { Connection, type ConnectionOwner } from './connection.js';
import { Dial, type Destination } from './dial.js';
import { IdleConnections } from './idle-connections.js';
import { Waiter, type Borrower } from './waiter.js';

/** New connections in one turn of the event loop. Replies are read between turns, which frees the open ones. */
const dialsPerTurn = 64;

/** The connections to one origin. A request that finds none idle waits for a freed one, or for its turn to connect. */
export class OriginPool implements ConnectionOwner {
  usedAt = 0;
  readonly #destination: Destination;
  readonly #connections = new Set<Connection>();
  readonly #idle = new IdleConnections();
  #backlog = new Backlog();
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #waiting = 0;
  #connecting = 0;
  #busy = 0;
  #turnIsDue = false;
  #ticker: NodeJS.Timeout | undefined;

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  get isUnused(): boolean {
    return this.#connections.size + this.#connecting + this.#waiting === 0;
  }

  /** Returns nothing if the borrower has been given a connection already. */
  acquire(borrower: Borrower): Waiter | undefined {
    const now = (this.usedAt = systemClock.now());
    const { routing } = borrower.request;
    const { addresses } = this.#destination;
    if (addresses?.needsLookup(routing)) return this.#enqueueAfterLookup(new Waiter(borrower), addresses.resolver);
    const connection = this.#waiting === 0 ? this.#takeIdle(routing, now) : undefined;
    if (connection && this.#isFresh(connection, now)) return void borrower.onConnection(connection);
    const waiter = new Waiter(borrower);
    if (connection) this.#verify(waiter, connection);
    else this.#enqueue(waiter);
    return waiter;
  }

  onReply(connection: Connection): void {
    this.#idle.noteReply(connection);
  }

  onIdle(connection: Connection): void {
    this.#busy--;
    this.#idle.add(connection);
    this.#planTurn();
  }

  onClosed(connection: Connection, was: 'busy' | 'idle', byPeer: boolean): void {
    this.#connections.delete(connection);
    if (was === 'busy') this.#busy--;
    if (byPeer) this.#idle.noteLoss(connection, was, systemClock.now());
    this.#planTurn();
  }

  sweep(now: number): void {
    this.#idle.sweep(now, this.#destination.addresses?.endpoints.all);
  }

  close(): void {
    for (const connection of this.#connections) connection.close();
    this.#destination.addresses?.endpoints.replace([]);
  }

  #takeIdle(routing: Routing, now: number): Connection | undefined {
    const { addresses } = this.#destination;
    const endpoint = addresses?.choose(routing, now, this.#idle.has);
    const connection = this.#idle.take(endpoint, now);
    if (!connection) return undefined;
    connection.take(now);
    this.#busy++;
    routing.address = addresses && endpoint && new Selection(addresses.endpoints, endpoint);
    return connection;
  }

  #isFresh(connection: Connection, now: number): boolean {
    return connection.wasJustUsed(now) && (connection.replies > 1 || this.#idle.keepsOpen);
  }

  /** Reads any close that is waiting. Two immediates have a poll for input between them, in any phase of the event loop. */
  #verify(waiter: Waiter, connection: Connection): void {
    setImmediate(setImmediate, () => {
      const usable = connection.isUndisturbed && !connection.isExpired(systemClock.now());
      if (usable) return waiter.borrower ? waiter.settle(connection) : connection.release(connection.idleSince);
      connection.close();
      waiter.borrower?.request.routing.dropAddress();
      this.#enqueue(waiter);
    });
  }

  #enqueueAfterLookup(waiter: Waiter, resolver: Resolver): Waiter {
    resolver.resolveBriefly(() => this.#enqueue(waiter));
    return waiter;
  }

  #enqueue(waiter: Waiter): void {
    if (!waiter.borrower) return;
    waiter.undo = () => void this.#waiting--;
    if (this.#last) this.#last.next = waiter;
    else this.#first = waiter;
    this.#last = waiter;
    this.#waiting++;
    this.#planTurn();
  }

  #planTurn(): void {
    if (this.#turnIsDue || !this.#first) return;
    this.#turnIsDue = true;
    setImmediate(() => this.#serveQueue());
  }

  #serveQueue(): void {
    this.#turnIsDue = false;
    let dials = 0;
    for (let waiter = this.#first; waiter; waiter = this.#first) {
      if (dials === dialsPerTurn) return this.#planTurn();
      const now = systemClock.now();
      const { borrower } = waiter;
      const connection = borrower && this.#takeIdle(borrower.request.routing, now);
      if (borrower && !connection && !this.#mayDial(now)) return void (this.#ticker ??= this.#startTicking());
      this.#first = waiter.next;
      if (!waiter.next) this.#last = undefined;
      waiter.next = waiter.undo = undefined;
      if (!borrower) continue;
      this.#waiting--;
      if (!connection) {
        dials++;
        waiter.context.runInAsyncScope(() => this.#dial(waiter, borrower));
      } else if (this.#isFresh(connection, now)) waiter.settle(connection);
      else this.#verify(waiter, connection);
    }
    if (!this.#ticker) return;
    this.#ticker = void clearInterval(this.#ticker);
    this.#backlog = new Backlog();
  }

  #mayDial(now: number): boolean {
    const inUse = this.#busy + this.#connecting;
    if (this.#backlog.awaitsCanaries(inUse, this.#waiting) && this.#destination.addresses?.isUntried(now)) return false;
    return this.#backlog.mayConnect(inUse, this.#waiting);
  }

  #startTicking(): NodeJS.Timeout {
    const meter = perfHooks.performance;
    let before = meter.eventLoopUtilization();
    return setInterval(() => {
      // A runtime that does not measure its event loop gives 0 or NaN, and counts as idle.
      this.#backlog.tick(this.#busy, this.#waiting, 1 - (meter.eventLoopUtilization(before).utilization || 0));
      before = meter.eventLoopUtilization();
      this.#planTurn();
    }, tickLength);
  }

  #dial(waiter: Waiter, { request }: Borrower): void {
    const ended = (): void => {
      this.#connecting--;
      this.#planTurn();
    };
    const dial = new Dial(this.#destination, request, (result, endpoint) => {
      ended();
      if (!(result instanceof Socket)) return waiter.settle(result);
      // Only a mock connects to a name without resolving it.
      const isMocked = this.#destination.addresses !== undefined && endpoint === undefined;
      const connection = new Connection(result, endpoint, this, isMocked);
      this.#connections.add(connection);
      this.#busy++;
      waiter.settle(connection);
    });
    this.#connecting++;
    waiter.undo = () => {
      dial.cancel();
      ended();
    };
    dial.start();
  }
}
