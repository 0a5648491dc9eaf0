import type { BackoffSettings } from '../options/defaults.js';

/** The least and the most that the wait after failure number `failures` can be. */
export function backoffRange(backoff: BackoffSettings, failures: number, previousWait: number): [number, number] {
  const { initial, factor, max, jitter } = backoff;
  if (jitter === 'decorrelated') return [Math.min(initial, max), Math.min(Math.max(initial, previousWait) * 3, max)];
  // The power can overflow, and 0 × Infinity is NaN.
  const ceiling = initial === 0 ? 0 : Math.min(initial * factor ** (failures - 1), max);
  return [jitter === 'full' ? 0 : jitter === 'equal' ? ceiling / 2 : ceiling, ceiling];
}

export function backoffWait(backoff: BackoffSettings, failures: number, previousWait: number, random: number): number {
  const [least, most] = backoffRange(backoff, failures, previousWait);
  return Math.round(least + (most - least) * random);
}

/** A server's wait plus up to a tenth (at most 1 s), so that calls told the same time do not return together. */
export function spreadWait(retryAfter: number, random: number): number {
  return retryAfter + Math.round(Math.min(retryAfter / 10, 1000) * random);
}
