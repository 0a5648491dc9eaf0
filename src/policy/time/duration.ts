import { invalidOption } from '../errors/classes.js';
import type { Duration } from '../vocabulary.js';

const unitLengths = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const;

export const durationPattern = /^(\d{1,15}(?:\.\d{1,15})?|\.\d{1,15}) ?(ms|s|m|h|d)$/;
export const durationExpected = "expected milliseconds, or text with a unit such as '500ms', '2s', '5m', '1h' or '1d'";

export function readDuration(value: unknown): number | undefined {
  if (typeof value === 'number') return Number.isFinite(value) && value >= 0 ? value : undefined;
  const match = typeof value === 'string' ? durationPattern.exec(value) : null;
  if (!match) return undefined;
  // Rounding to a microsecond removes binary noise: '1.1s' is 1100, not 1100.0000000000002.
  return Math.round(Number(match[1]) * unitLengths[match[2] as keyof typeof unitLengths] * 1000) / 1000;
}

/**
 * Turns a duration into milliseconds, for adapters that take durations of their own.
 *
 * @param path The option's name, for the `OptionsError` thrown when `value` is no duration.
 * @example parseDuration('2s'); // 2000
 */
export function parseDuration(value: Duration, path = 'duration'): number {
  const milliseconds = readDuration(value);
  if (milliseconds === undefined) throw invalidOption(path, durationExpected);
  return milliseconds;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.round(milliseconds)} ms`;
  const [length, unit] =
    milliseconds < 120_000 ? [1000, 's'] : milliseconds < 3_600_000 ? [60_000, 'min'] : [3_600_000, 'h'];
  return `${Number((milliseconds / length).toFixed(2))} ${unit}`;
}
