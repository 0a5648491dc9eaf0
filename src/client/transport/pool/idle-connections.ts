import type { Endpoint } from '../../endpoints/endpoint.js';
import type { Connection } from './connection.js';

/** A close this soon after a reply is no idle timeout. */
const soon = 1000;
/** A suspect server's connection must stay open for at least this long, and the suspicion lapses after a minute. */
const leastTrial = 500;
const rememberedFor = 60_000;

/**
 * One origin's idle connections, and whether they can be trusted. Some servers close after each reply without saying
 * so. Once that is seen, connections are not reused until one has stayed open for a while or carried a second reply.
 */
export class IdleConnections {
  readonly #stacks = new Map<Endpoint | undefined, Connection[]>();
  /** A connection has carried a second reply, and none has been lost after its first since then. */
  #keepsOpen = false;
  #trial = 0;
  #suspectUntil = 0;

  get keepsOpen(): boolean {
    return this.#keepsOpen;
  }

  add(connection: Connection): void {
    const stack = this.#stacks.get(connection.endpoint);
    if (stack) stack.push(connection);
    else this.#stacks.set(connection.endpoint, [connection]);
  }

  readonly has = (endpoint: Endpoint): boolean => this.#stacks.get(endpoint)?.at(-1)?.state === 'idle';

  /** The one used last, so that the others can expire. */
  take(endpoint: Endpoint | undefined, now: number): Connection | undefined {
    const stack = this.#stacks.get(endpoint);
    if (!stack) return undefined;
    if (now < this.#suspectUntil && !stack.some((connection) => this.#passedTrial(connection, now))) return undefined;
    this.#suspectUntil = 0;
    for (let connection = stack.pop(); connection; connection = stack.pop()) {
      if (connection.state === 'idle' && !connection.isExpired(now) && !connection.socket.destroyed) return connection;
      connection.close();
    }
    return undefined;
  }

  noteReply(connection: Connection): void {
    if (connection.replies < 2) return;
    this.#keepsOpen = true;
    this.#suspectUntil = 0;
  }

  /** The server closed `connection` while it was idle, or before any reply to the request that followed. */
  noteLoss(connection: Connection, was: 'busy' | 'idle', now: number): void {
    const lasted = now - connection.idleSince;
    if (connection.replies !== 1 || connection.idleSince === 0 || lasted > (was === 'idle' ? soon : 2 * soon)) return;
    if (!this.#keepsOpen) {
      this.#trial = Math.max(leastTrial, 1.5 * lasted);
      this.#suspectUntil = now + rememberedFor;
    }
    this.#keepsOpen = false;
  }

  /** Closes those that have expired, or whose address is not among `endpoints`. */
  sweep(now: number, endpoints: readonly Endpoint[] | undefined): void {
    for (const [endpoint, stack] of this.#stacks) {
      const gone = endpoint !== undefined && !endpoints?.includes(endpoint);
      for (const connection of stack) if (gone || connection.isExpired(now)) connection.close();
      const left = stack.filter((connection) => connection.state === 'idle');
      if (left.length > 0) this.#stacks.set(endpoint, left);
      else this.#stacks.delete(endpoint);
    }
  }

  #passedTrial(connection: Connection, now: number): boolean {
    return connection.state === 'idle' && now - connection.idleSince >= this.#trial && !connection.isExpired(now);
  }
}
