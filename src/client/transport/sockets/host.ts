import { Socket } from 'node:net';
import { clearInterval, setImmediate, setInterval } from 'node:timers';
import type { Journey } from '../../places/journey.js';
import { Claim, type Claimant } from './claim.js';
import { Dial, type Destination } from './dial.js';
import { Growth, tickLength } from './growth.js';
import { IdleLines } from './idle-lines.js';
import { Line, type LineKeeper } from './line.js';

/** New connections in one turn of the event loop. Replies are read between turns, and free the ones that there are. */
const dialsPerTurn = 64;

/** The connections to one origin. A request that finds none idle takes a freed one or its turn to connect. */
export class Host implements LineKeeper {
  readonly #destination: Destination;
  readonly #lines = new Set<Line>();
  readonly #idle = new IdleLines();
  readonly #growth = new Growth();
  #first: Claim | undefined;
  #last: Claim | undefined;
  #waiting = 0;
  #connecting = 0;
  #busy = 0;
  #usedAt = 0;
  #turnIsDue = false;
  #ticker: NodeJS.Timeout | undefined;

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  get usedAt(): number {
    return this.#usedAt;
  }

  get isUnused(): boolean {
    return this.#lines.size + this.#connecting + this.#waiting === 0;
  }

  /** Returns nothing if the claimant has been given a line already. */
  claim(claimant: Claimant): Claim | undefined {
    const now = (this.#usedAt = performance.now());
    const line = this.#waiting === 0 ? this.#takeIdle(claimant.journey, now) : undefined;
    if (line && this.#isFresh(line, now)) return void claimant.onLine(line);
    const claim = new Claim(claimant);
    if (line) this.#verify(claim, line);
    else this.#join(claim);
    return claim;
  }

  onReply(line: Line): void {
    this.#idle.noteReply(line);
  }

  onIdle(line: Line): void {
    this.#busy--;
    this.#idle.add(line);
    this.#planTurn();
  }

  onClosed(line: Line, was: 'busy' | 'idle', byPeer: boolean): void {
    this.#lines.delete(line);
    if (was === 'busy') this.#busy--;
    if (byPeer) this.#idle.noteLoss(line, was, performance.now());
    this.#planTurn();
  }

  sweep(now: number): void {
    this.#idle.sweep(now, this.#destination.addresses?.places.all);
    if (this.#waiting === 0) this.#growth.shrinkTo(this.#lines.size + this.#connecting);
  }

  close(): void {
    for (const line of this.#lines) line.close();
    this.#destination.addresses?.places.replace([]);
  }

  #takeIdle(journey: Journey, now: number): Line | undefined {
    const { addresses } = this.#destination;
    const place = addresses?.choose(journey, now, this.#idle.has);
    const line = this.#idle.take(place, now);
    if (!line) return undefined;
    line.take(now);
    this.#busy++;
    journey.address = place && addresses?.places.visit(place);
    return line;
  }

  #isFresh(line: Line, now: number): boolean {
    return line.wasJustUsed(now) && (line.replies > 1 || this.#idle.keepsOpen);
  }

  /** Two immediates have a poll for input between them, whichever phase the event loop is in. */
  #verify(claim: Claim, line: Line): void {
    setImmediate(setImmediate, () => {
      const usable = line.isUndisturbed && !line.isExpired(performance.now());
      if (usable) return claim.claimant ? claim.settle(line) : line.release(line.idleSince);
      line.close();
      if (!claim.claimant) return;
      claim.claimant.journey.end();
      claim.claimant.journey.address = undefined;
      this.#join(claim);
    });
  }

  #join(claim: Claim): void {
    claim.undo = () => void this.#waiting--;
    if (this.#last) this.#last.next = claim;
    else this.#first = claim;
    this.#last = claim;
    this.#waiting++;
    this.#growth.joined();
    this.#planTurn();
  }

  #planTurn(): void {
    if (this.#turnIsDue || !this.#first) return;
    this.#turnIsDue = true;
    setImmediate(() => this.#turn());
  }

  #turn(): void {
    this.#turnIsDue = false;
    let dials = 0;
    for (let claim = this.#first; claim; claim = this.#first) {
      if (dials === dialsPerTurn) return this.#planTurn();
      const now = performance.now();
      const { claimant } = claim;
      const line = claimant && this.#takeIdle(claimant.journey, now);
      if (claimant && !line && !this.#mayDial(now)) return void (this.#ticker ??= this.#startTicking());
      this.#first = claim.next;
      if (!claim.next) this.#last = undefined;
      claim.next = claim.undo = undefined;
      if (!claimant) continue;
      this.#waiting--;
      if (!line) {
        dials++;
        claim.context.runInAsyncScope(() => this.#dial(claim, claimant));
        continue;
      }
      this.#growth.served();
      if (this.#isFresh(line, now)) claim.settle(line);
      else this.#verify(claim, line);
    }
    clearInterval(this.#ticker);
    this.#ticker = undefined;
    this.#growth.rest();
  }

  #mayDial(now: number): boolean {
    const inUse = this.#busy + this.#connecting;
    if (this.#growth.awaitsScouts(inUse, this.#waiting) && this.#destination.addresses?.isUntried(now)) return false;
    return this.#growth.allows(inUse);
  }

  #startTicking(): NodeJS.Timeout {
    return setInterval(() => {
      this.#growth.tick(this.#busy + this.#connecting, this.#connecting);
      this.#planTurn();
    }, tickLength);
  }

  #dial(claim: Claim, claimant: Claimant): void {
    const ended = (): void => {
      this.#connecting--;
      this.#planTurn();
    };
    const dial = new Dial(this.#destination, claimant, (result, place) => {
      ended();
      if (!(result instanceof Socket)) return claim.settle(result);
      const line = new Line(result, place, this);
      this.#lines.add(line);
      this.#busy++;
      claim.settle(line);
    });
    this.#connecting++;
    claim.undo = () => {
      dial.cancel();
      ended();
    };
    dial.start();
  }
}
