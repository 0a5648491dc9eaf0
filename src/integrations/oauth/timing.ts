/** The ages, in milliseconds, at which a token is due for renewal, may expire during a request, and has expired. */
export interface TokenAges {
  readonly due: number;
  readonly nearlyExpired: number;
  readonly expired: number;
}

/**
 * Renewal begins in a token's last quarter, or its last 5 minutes if that is less. Calls wait for the new token only in
 * the last tenth, or the last 5 s. A token of unknown life is renewed hourly, and is good until a server refuses it.
 */
export function tokenAges(life: number | undefined): TokenAges {
  if (life === undefined) return { due: 3_600_000, nearlyExpired: Infinity, expired: Infinity };
  return { due: life - Math.min(life / 4, 300_000), nearlyExpired: life - Math.min(life / 10, 5000), expired: life };
}

/** The wait after `count` failures in a row. There is none after the first, which may have been chance. */
export function backoff(count: number): number {
  return count < 2 ? 0 : Math.min(1000 * 2 ** (count - 2), 30_000);
}

/** Milliseconds from now, plus `start`. It reads two clocks: one stops while the machine sleeps, the other can be set back. */
export function stopwatch(start = 0): () => number {
  const [steady, wall] = [performance.now(), Date.now()];
  // The wall clock has only whole milliseconds, so it can seem one ahead.
  return () => start + Math.max(performance.now() - steady, Date.now() - wall - 1);
}
