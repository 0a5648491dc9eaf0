import { processWide } from '../process-wide.js';

/** What `skipWaits` puts in place. */
export interface WaitSkipper {
  /** A timer that may fire early, with the clock moved on to its end. */
  setTimer(callback: () => void, delay: number): unknown;
  clearTimer(timer: unknown): void;
  /** The clock must not jump while this request awaits its reply. Returns the function that ends that. */
  holdFor(): () => void;
}

/** Only `got-through/testing` changes these. Clients read them, so no list of clients is kept. */
export const testSwitches = processWide('test-switches', () => ({
  /** How often `resetClients` has been called. */
  resets: 0,
  /** How far the clock has been moved on. */
  skipped: 0,
  skipper: undefined as WaitSkipper | undefined,
}));

/** Gives what `make` made, and makes it anew after each `resetClients`. */
export function untilReset<State>(make: (earlier?: State) => State): () => State {
  let [state, resets] = [make(), testSwitches.resets];
  return () => {
    if (resets !== testSwitches.resets) [state, resets] = [make(state), testSwitches.resets];
    return state;
  };
}
