import { sendCommand, type CommandResult, type Command } from './command.js';
import type { Driver } from './driver.js';
import { Poller } from './poller.js';

const probeInterval = 250;
/** With this many kinds of write failing, no other is tried. */
const mostFailing = 32;

/**
 * Knows what Redis is failing to do. A replica, a full Redis or a cluster that has lost a shard does some things and
 * not others, so one success says nothing of another failure: the store is down until all that failed works again.
 */
export class Connection {
  /** Why the store went down, for as long as it is. */
  outage: string | undefined;
  readonly #driver: Driver;
  readonly #onHealth: (state: 'up' | 'down', reason?: string) => void;
  /** The prober of each script and key that has failed. */
  readonly #failingWrites = new Map<string, Poller>();
  #readsFail = false;
  #open = false;

  constructor(driver: Driver, onHealth: (state: 'up' | 'down', reason?: string) => void) {
    this.#driver = driver;
    this.#onHealth = onHealth;
  }

  open(): void {
    this.#open = true;
    this.#driver.attach();
  }

  close(): void {
    this.#open = this.#readsFail = false;
    this.outage = undefined;
    for (const prober of this.#failingWrites.values()) prober.stop();
    this.#failingWrites.clear();
    this.#driver.detach();
  }

  /** Hears how each reading of the notices went. */
  onRead(answer: CommandResult): void {
    this.#readsFail = !answer.ok;
    this.#report(answer);
  }

  /**
   * Resolves to the reply, or to `undefined`. After a failure, writes with the same script and key are skipped until
   * `probe` succeeds. That is a command that needs all that the write needs, and changes nothing.
   */
  async write(command: Command, probe: Command): Promise<unknown> {
    const kind = command.key + command.script;
    if (this.#isGivenUp(kind) || (this.#readsFail && !this.#driver.sharded)) return undefined;
    const pending = sendCommand(this.#driver, command);
    const answer = await pending.answer;
    if (answer.ok) return answer.value;
    if (!this.#open || this.#isGivenUp(kind)) return undefined;

    const prober: Poller = new Poller(probeInterval, () => void this.#probe(kind, probe, prober));
    prober.after(pending.end);
    this.#failingWrites.set(kind, prober);
    this.#report(answer);
    return undefined;
  }

  #isGivenUp(kind: string): boolean {
    const { size } = this.#failingWrites;
    return size > 0 && (size >= mostFailing || this.#failingWrites.has(kind));
  }

  async #probe(kind: string, probe: Command, prober: Poller): Promise<void> {
    const pending = sendCommand(this.#driver, probe);
    prober.after(pending.end);
    const answer = await pending.answer;
    if (!answer.ok || !prober.awaits(pending.end)) return;
    prober.stop();
    this.#failingWrites.delete(kind);
    this.#report(answer);
  }

  #report(latest: CommandResult): void {
    const failing = this.#readsFail || this.#failingWrites.size > 0;
    if (failing === (this.outage !== undefined)) return;
    this.outage = latest.ok ? undefined : latest.reason;
    this.#onHealth(failing ? 'down' : 'up', this.outage);
  }
}
