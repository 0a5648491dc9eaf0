import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { parseDuration, type ClientOptions, type Duration } from '../../../index.js';
import { check, isObject } from '../fields/validate.js';
import { callFields, checkOptions, duration, section, type PostmarkCallOptions } from '../options.js';
import { longestValue } from './message/metadata.js';
import { invalid } from '../../invalid.js';

/** What to do when a send may have been accepted. A client sets it for all its sends, and a call for itself. */
export interface SettleOptions {
  /**
   * How long to look for the message in Postmark's search. Default `{ for: '10s' }`.
   * `false` adds no metadata to the message and does no search.
   */
  confirm?: boolean | { for?: Duration } | undefined;
  /** What follows if search does not show it. `'resend'` risks a duplicate to avoid a loss. Default `'fail'`. */
  onUnknown?: 'fail' | 'resend' | undefined;
}

export interface SendOptions extends PostmarkCallOptions, SettleOptions {
  /**
   * Goes into `Metadata['send-id']` in place of a UUID; in a batch, followed by `-` and the message's index.
   * It must be unique to the message. It does not stop a second call from sending again.
   */
  sendId?: string | undefined;
}

const sendIdExpected = `expected text of 1 to ${longestValue} characters`;
export const sendId = z.string(sendIdExpected).min(1, sendIdExpected).max(longestValue, sendIdExpected);

const settleFields = {
  confirm: z.union([z.boolean(), section({ for: duration.optional() })], 'expected false or { for }').optional(),
  onUnknown: z.enum(['fail', 'resend'], "expected 'fail' or 'resend'").optional(),
};
const clientSchema = z.object({ ...settleFields, ...callFields });
const callSchema = section({ ...callFields, ...settleFields, sendId: sendId.optional() });
const timeoutSchema = section({ attempt: duration.optional(), total: duration.optional() });

/** Times are milliseconds. A timeout is `undefined` unless the user set it. */
export interface SendSettings {
  readonly tag: boolean;
  readonly confirmFor: number;
  readonly resend: boolean;
  readonly patient?: boolean | undefined;
  readonly attempt?: number | undefined;
  readonly total?: number | undefined;
  readonly signals: readonly AbortSignal[];
}

const defaults: SendSettings = { tag: true, confirmFor: 10_000, resend: false, signals: [] };

export function readSendSettings(options: unknown): SendSettings {
  return merge(defaults, check(clientSchema, options, ''));
}

function merge(base: SendSettings, given: z.output<typeof clientSchema>): SendSettings {
  const { confirm, onUnknown, signal, timeout, patient = base.patient } = given;
  const { attempt, total } = isObject(timeout) ? check(timeoutSchema, timeout, 'timeout') : { total: timeout };
  const period = isObject(confirm) ? confirm.for : undefined;
  return {
    tag: confirm === undefined ? base.tag : confirm !== false,
    confirmFor: period === undefined ? base.confirmFor : parseDuration(period, 'confirm.for'),
    resend: onUnknown === undefined ? base.resend : onUnknown === 'resend',
    patient,
    attempt: readLimit(attempt, 'timeout.attempt') ?? base.attempt,
    total: readLimit(total, isObject(timeout) ? 'timeout.total' : 'timeout') ?? base.total,
    signals: signal ? [...base.signals, signal] : base.signals,
  };
}

function readLimit(value: unknown, path: string): number | undefined {
  const limit = value === undefined ? undefined : parseDuration(value as Duration, path);
  if (limit === 0) throw invalid(path, 'expected a duration above 0');
  return limit;
}

/** The settings and the clock of one call, which all its requests, searches and waits share. */
export class Plan {
  readonly settings: SendSettings;
  readonly sendId: string | undefined;
  /** The call's own signal. The Postmark client's signal is set on its HTTP client. */
  readonly signal: AbortSignal | undefined;
  readonly #retry: ClientOptions['retry'];
  readonly #startedAt = performance.now();

  constructor(base: SendSettings, options: unknown) {
    const given = checkOptions(callSchema, options);
    this.settings = merge(base, given);
    this.sendId = given.sendId;
    this.signal = given.signal;
    this.#retry = given.retry;
    if (this.sendId !== undefined && !this.settings.tag) {
      throw invalid('sendId', 'confirm: false adds no metadata; for an id without a search, use confirm: { for: 0 }');
    }
  }

  get aborted(): AbortSignal | undefined {
    return this.settings.signals.find(({ aborted }) => aborted);
  }

  /** Infinite unless the user set a deadline: no default could suit a batch of any size. */
  remaining(): number {
    return (this.settings.total ?? Infinity) - Math.floor(performance.now() - this.#startedAt);
  }

  /** A send that times out is left in doubt, so its default limits are generous and grow with its size. */
  requestOptions(kind: 'single' | 'batch', bytes: number): PostmarkCallOptions {
    const attempt = this.settings.attempt ?? (kind === 'single' ? 30_000 : 60_000) + 3000 * Math.floor(bytes / 1e6);
    const { patient } = this.settings;
    const usualTotal = Math.max(2 * attempt, patient ? 300_000 : 60_000);
    const total = this.settings.total === undefined ? usualTotal : Math.max(this.remaining(), 1);
    return { signal: this.signal, retry: this.#retry, patient, timeout: { attempt, total } };
  }

  /** Resolves to false, and early, if the call is aborted. */
  wait(milliseconds: number): Promise<boolean> {
    const signal = AbortSignal.any([...this.settings.signals]);
    return sleep(Math.ceil(milliseconds), true, { signal }).catch(() => false);
  }
}
