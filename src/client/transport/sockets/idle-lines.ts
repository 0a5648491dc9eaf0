import type { Place } from '../../places/place.js';
import type { Line } from './line.js';

/** A close this soon after a reply is no idle timeout. */
const soon = 1000;
const leastTrial = 500;
const rememberedFor = 60_000;

/**
 * One origin's idle connections, and whether they can be trusted. Some servers close after each reply without saying
 * so. Once that is seen, a connection is used again only if it stays open for a while, and one that does clears the server.
 * So does a second reply on any.
 */
export class IdleLines {
  readonly #stacks = new Map<Place | undefined, Line[]>();
  /** A connection has carried a second reply, and none has been lost after its first since then. */
  #keepsOpen = false;
  #trial = 0;
  #suspectUntil = 0;

  get keepsOpen(): boolean {
    return this.#keepsOpen;
  }

  add(line: Line): void {
    const stack = this.#stacks.get(line.place);
    if (stack) stack.push(line);
    else this.#stacks.set(line.place, [line]);
  }

  readonly has = (place: Place): boolean => this.#stacks.get(place)?.at(-1)?.state === 'idle';

  /** The one used last, so that the others can expire. */
  take(place: Place | undefined, now: number): Line | undefined {
    const stack = this.#stacks.get(place);
    if (!stack) return undefined;
    if (now < this.#suspectUntil && !stack.some((line) => this.#passedTrial(line, now))) return undefined;
    this.#suspectUntil = 0;
    for (let line = stack.pop(); line; line = stack.pop()) {
      if (line.state === 'idle' && !line.isExpired(now) && !line.socket.destroyed) return line;
      line.close();
    }
    return undefined;
  }

  noteReply(line: Line): void {
    if (line.replies < 2) return;
    this.#keepsOpen = true;
    this.#suspectUntil = 0;
  }

  /** The server closed `line` while it was idle, or before any reply to the request that followed. */
  noteLoss(line: Line, was: 'busy' | 'idle', now: number): void {
    const lasted = now - line.idleSince;
    if (line.replies !== 1 || line.idleSince === 0 || lasted > (was === 'idle' ? soon : 2 * soon)) return;
    if (!this.#keepsOpen) {
      this.#trial = Math.max(leastTrial, 1.5 * lasted);
      this.#suspectUntil = now + rememberedFor;
    }
    this.#keepsOpen = false;
  }

  /** Closes those that have expired, or whose address is not among `places`. */
  sweep(now: number, places: readonly Place[] | undefined): void {
    for (const [place, stack] of this.#stacks) {
      const gone = place !== undefined && !places?.includes(place);
      for (const line of stack) if (gone || line.isExpired(now)) line.close();
      const left = stack.filter((line) => line.state === 'idle');
      if (left.length > 0) this.#stacks.set(place, left);
      else this.#stacks.delete(place);
    }
  }

  #passedTrial(line: Line, now: number): boolean {
    return line.state === 'idle' && now - line.idleSince >= this.#trial && !line.isExpired(now);
  }
}
