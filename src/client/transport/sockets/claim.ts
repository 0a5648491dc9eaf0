import { AsyncResource } from 'node:async_hooks';
import type { Journey } from '../../places/journey.js';
import type { Stopwatch } from '../stopwatch.js';
import { Line } from './line.js';

/** A request that needs a connection. It hears of one line, or of one error. */
export interface Claimant {
  readonly journey: Journey;
  readonly stopwatch: Stopwatch;
  onLine(line: Line): void;
  onNoLine(error: Error): void;
}

/** A claimant's wait. */
export class Claim {
  claimant: Claimant | undefined;
  next: Claim | undefined;
  /** Takes it out of the queue, or gives up its dial. */
  undo: (() => void) | undefined;
  /** The wait is ended by another call's doing, and the claimant must not go on in that one's async context. */
  readonly context = new AsyncResource('got-through.connection');

  constructor(claimant: Claimant) {
    this.claimant = claimant;
  }

  cancel(): void {
    this.claimant = undefined;
    this.undo?.();
    this.undo = undefined;
  }

  settle(result: Line | Error): void {
    const { claimant } = this;
    this.claimant = this.undo = undefined;
    this.context.runInAsyncScope(() =>
      result instanceof Line ? claimant?.onLine(result) : claimant?.onNoLine(result),
    );
  }
}
