import { shielded } from '../../client/observe/events.js';
import type { Settings } from '../options.js';
import { decodeError } from '../stores/rows.js';
import type { OutboxEvent } from '../vocabulary.js';
import type { JobOutcome, Job } from './job.js';

/** Turns what a worker does into events. */
export class Reporter {
  readonly hasListener: boolean;
  readonly #settings: Settings;
  #down = false;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.hasListener = settings.onEvent !== undefined || settings.telemetry !== undefined;
  }

  emit(event: OutboxEvent): void {
    shielded(() => this.#settings.telemetry?.onEvent(event));
    shielded(() => this.#settings.onEvent?.(event));
  }

  ended({ row: { id, sender, group }, queue }: Job, { step, result }: JobOutcome, written: boolean): void {
    const tried = result !== undefined && result.kind !== 'refused';
    // No event is emitted for a search that missed, or for an item that was only put back.
    const isReported = written ? tried || step.state !== queue.kind : tried && queue.kind === 'pending';
    if (!this.hasListener || !isReported) return;
    const error = step.state === 'delivered' ? result?.error : decodeError(step.error);
    const about = { id, sender, ...(group && { group }), tries: step.tries, ...(error && { error }) };
    const event: OutboxEvent = !written
      ? { type: 'overtaken', ...about }
      : step.state === 'pending' || step.state === 'sending'
        ? { type: 'retry', ...about, wait: Math.ceil(step.wait ?? 0) }
        : { type: step.state, ...about };
    if (result?.cause !== undefined) Object.defineProperty(event, 'cause', { value: result.cause });
    this.emit(event);
  }

  storeFailed(message: string): void {
    if (this.#down) return;
    this.#down = true;
    this.emit({ type: 'store', state: 'down', reason: message });
    // A worker has no caller to throw to, and must not stand still in silence.
    if (!this.#settings.onEvent) process.emitWarning(message, { code: 'GOT_THROUGH_OUTBOX' });
  }

  storeAnswered(): void {
    if (this.#down) this.emit({ type: 'store', state: 'up' });
    this.#down = false;
  }
}
