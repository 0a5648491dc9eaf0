import type { Notice } from '../../policy/fleet/store.js';
import { sendCommand, type CommandResult } from './command.js';
import type { Driver } from './driver.js';
import { Poller } from './poller.js';
import { noticesPerRead, readNotices } from './scripts.js';

const pollInterval = 100;

type Row = [id: unknown, kind: unknown, scope: unknown, sender: unknown, lasts: unknown, age: unknown];

interface ReadListener {
  onRead(answer: CommandResult): void;
  onNotice(scope: string, sender: string, notice: Notice): void;
}

/**
 * Reads new notices ten times a second, and so also finds out when Redis is back. Polling needs no second
 * connection, as subscribing would, and a process that starts late or loses Redis for a while misses nothing.
 */
export class NoticeReader {
  readonly #driver: Driver;
  readonly #key: string;
  readonly #listener: ReadListener;
  readonly #poller = new Poller(pollInterval, () => void this.#poll());
  #lastId = '0-0';

  constructor(driver: Driver, key: string, listener: ReadListener) {
    this.#driver = driver;
    this.#key = key;
    this.#listener = listener;
  }

  /** Reads from the beginning, then keeps reading. */
  start(): void {
    this.#lastId = '0-0';
    void this.#poll();
  }

  stop(): void {
    this.#poller.stop();
  }

  async #poll(): Promise<void> {
    const pending = sendCommand(this.#driver, { script: readNotices, key: this.#key, values: [this.#lastId] });
    this.#poller.after(pending.end);
    const answer = await pending.answer;
    if (!this.#poller.awaits(pending.end)) return;
    this.#listener.onRead(answer);
    // After a failover the ids may have gone backwards.
    if (!answer.ok) return void (this.#lastId = '0-0');

    const rows = Array.isArray(answer.value) ? (answer.value as Row[]) : [];
    for (const [id, given, scope, sender, lasts, age] of rows) {
      const kind = String(given);
      this.#lastId = String(id);
      if (kind !== 'pause' && kind !== 'open') continue;
      this.#listener.onNotice(String(scope), String(sender), { kind, lasts: Number(lasts), age: Number(age) });
    }
    if (rows.length >= noticesPerRead && this.#poller.awaits(pending.end)) void this.#poll();
  }
}
