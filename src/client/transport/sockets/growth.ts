/** How often `tick` is called while requests wait, in milliseconds. */
export const tickLength = 50;

const usualCeiling = 400;
/** A queue that gets shorter by this much in a tick is served well enough by the connections that there are. */
const goodProgress = 8;
/** Ticks without progress before the ceiling rises. A server that has been quick may only have paused. */
const patience = { silent: 2, quick: 6, connecting: 20 };
/** A burst this large first sends a few scouts, for a few ticks at most, to find an address that answers. */
const scouting = { burst: 128, scouts: 24, ticks: 5 };

/**
 * How many connections one origin may have in use. A burst to a quick server is best served by few, since each is
 * soon free again. The ceiling rises by half at each tick for as long as waiting does not pay, so it is never a limit.
 */
export class Growth {
  #ceiling = usualCeiling;
  #ticks = 0;
  #behind = 0;
  #progress = 0;
  #served = false;

  allows(inUse: number): boolean {
    return inUse < this.#ceiling;
  }

  awaitsScouts(inUse: number, waiting: number): boolean {
    return inUse >= scouting.scouts && waiting > scouting.burst && this.#ticks < scouting.ticks;
  }

  joined(): void {
    this.#progress--;
  }

  /** A waiting request has got a connection that another had used. */
  served(): void {
    this.#progress++;
    this.#served = true;
  }

  tick(inUse: number, connecting: number): void {
    const limit = connecting * 2 > inUse ? patience.connecting : this.#served ? patience.quick : patience.silent;
    if (this.#progress >= goodProgress) this.#behind = Math.max(0, Math.min(this.#behind, limit) - 3);
    else if (!this.allows(inUse) && ++this.#behind >= limit) this.#ceiling = Math.ceil(inUse * 1.5);
    this.#progress = 0;
    this.#ticks++;
  }

  /** Nobody waits any more. */
  rest(): void {
    this.#ticks = this.#behind = this.#progress = 0;
    this.#served = false;
  }

  shrinkTo(open: number): void {
    this.#ceiling = Math.max(usualCeiling, Math.min(this.#ceiling, open * 1.5));
  }
}
