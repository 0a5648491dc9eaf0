import type { Notice } from '../../policy/fleet/store.js';
import type { Connection } from './connection.js';
import { noticesPerRead, readNotices } from './scripts.js';

const pollInterval = 100;
/** A poll that never ends, on a connection that went silent, is replaced after this long. */
const pollTimeout = 5000;

type Row = [id: unknown, kind: unknown, scope: unknown, sender: unknown, lasts: unknown, age: unknown];

/**
 * Reads new notices ten times a second, and so also finds out when Redis is back. Polling needs no second
 * connection, as subscribing would, and a process that starts late or loses Redis for a while misses nothing.
 */
export class NoticeReader {
  readonly #connection: Connection;
  readonly #key: string;
  readonly #onNotice: (scope: string, sender: string, notice: Notice) => void;
  #lastId = '0-0';
  #timer: NodeJS.Timeout | undefined;
  #polls = 0;

  constructor(connection: Connection, key: string, onNotice: (scope: string, sender: string, notice: Notice) => void) {
    this.#connection = connection;
    this.#key = key;
    this.#onNotice = onNotice;
  }

  /** Reads from the beginning, then keeps reading. */
  start(): void {
    this.#lastId = '0-0';
    void this.#poll();
  }

  stop(): void {
    this.#polls++;
    clearTimeout(this.#timer);
  }

  async #poll(): Promise<void> {
    const poll = ++this.#polls;
    const pollIn = (delay: number): void => {
      if (poll !== this.#polls) return;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => void this.#poll(), delay).unref();
    };
    pollIn(pollTimeout);
    // The next poll waits for this one's real end, so commands do not pile up in front of a frozen Redis.
    const answer = await this.#connection.run(readNotices, this.#key, [this.#lastId], () => pollIn(pollInterval));
    if (poll !== this.#polls) return;
    // After a failover the ids may have gone backwards.
    if (!answer.ok) return void (this.#lastId = '0-0');

    const rows = Array.isArray(answer.value) ? (answer.value as Row[]) : [];
    for (const [id, given, scope, sender, lasts, age] of rows) {
      const kind = String(given);
      this.#lastId = String(id);
      if (kind !== 'pause' && kind !== 'open') continue;
      this.#onNotice(String(scope), String(sender), { kind, lasts: Number(lasts), age: Number(age) });
    }
    if (rows.length >= noticesPerRead) void this.#poll();
  }
}
