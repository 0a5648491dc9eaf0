import type { Client } from 'undici';

/** One undici client, which is one connection. */
export interface Line {
  readonly client: Client;
  readonly origin: string;
  state: 'busy' | 'idle' | 'closed';
  /** Gives up a connection that is being made. */
  stopConnecting: (() => void) | undefined;
  /** The latest exchange on it. */
  exchange: { onSocketEnd(): void; onSocketError(error: Error): void } | undefined;
}

/** Takes a line back when its exchange is over. */
export interface LineKeeper {
  release(line: Line): void;
  discard(line: Line): void;
}
