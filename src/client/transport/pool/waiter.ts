import { AsyncResource } from 'node:async_hooks';
import type { WireRequest } from '../transport.js';
import { Connection } from './connection.js';

/** A request that needs a connection. It is given one connection, or one error. */
export interface Borrower {
  readonly request: WireRequest;
  onConnection(connection: Connection): void;
  onConnectionError(error: Error): void;
}

/** A borrower's wait for a connection. */
export class Waiter {
  /** Unset once the wait is over. */
  borrower: Borrower | undefined;
  next: Waiter | undefined;
  /** Takes it out of the queue, or gives up its dial. */
  undo: (() => void) | undefined;
  /** Another call's doing ends the wait, and the borrower must not go on in that call's async context. */
  readonly context = new AsyncResource('got-through.connection');

  constructor(borrower: Borrower) {
    this.borrower = borrower;
  }

  cancel(): void {
    this.borrower = undefined;
    this.undo?.();
    this.undo = undefined;
  }

  settle(result: Connection | Error): void {
    const { borrower } = this;
    this.borrower = this.undo = undefined;
    this.context.runInAsyncScope(() =>
      result instanceof Connection ? borrower?.onConnection(result) : borrower?.onConnectionError(result),
    );
  }
}
