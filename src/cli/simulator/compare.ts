import type { ClientOptions } from '../../client/options/types.js';
import { noRetries, plainRetries, play, type Bounds, type Played } from './play.js';
import { troubles, type Trouble } from './troubles.js';

export interface Run {
  readonly key: 'policy' | 'none' | 'plain';
  readonly name: string;
  readonly played: Played;
}

export interface Comparison {
  readonly trouble: Trouble;
  /** The policy's comes first. */
  readonly runs: readonly Run[];
}

/** Plays every trouble with the policy, with no retries and with plain retries. */
export async function compare(policy: ClientOptions): Promise<Comparison[]> {
  const clients = [
    { key: 'policy', name: 'This policy', options: policy },
    { key: 'none', name: 'No retries', options: noRetries },
    { key: 'plain', name: 'Plain retries', options: plainRetries },
  ] as const;
  const comparisons: Comparison[] = [];
  for (const trouble of Object.values<Trouble>(troubles)) {
    const runs: Run[] = [];
    for (const { key, name, options } of clients)
      runs.push({ key, name, played: await play(trouble, optionsFor(trouble, options), 1, boundsOf(trouble)) });
    comparisons.push({ trouble, runs });
  }
  return comparisons;
}

/** The options, with the trouble's attempt timeout if they set none. */
export function optionsFor({ attemptTimeout }: Trouble, options: ClientOptions): ClientOptions {
  const timeout = typeof options.timeout === 'object' ? options.timeout : { total: options.timeout };
  return { ...options, timeout: { ...timeout, attempt: timeout.attempt ?? attemptTimeout } };
}

/** Twice the default deadline, and half as many requests again as the default attempts can make. */
export function boundsOf({ calls, over }: Trouble): Bounds {
  return { time: over + 60_000, requests: 2000 + calls * 6, timers: 10_000 + calls * 30 };
}
