import fc from 'fast-check';
import { expect, it } from 'vitest';
import { afterSearch, afterTry } from '#src/outbox/tries/next-step.js';

const fresh = { state: 'pending', tries: 0, refusals: 0, searches: 0, inDoubt: false };
const waits = fc.integer({ min: 0, max: 10_000 });
const results = fc.record({
  kind: fc.constantFrom('refused', 'failed', 'failed', 'rejected', 'doubtful', 'cut off', 'delivered'),
  retryAfter: fc.option(waits, { nil: undefined }),
  random: fc.double({ min: 0, max: 0.999, noNaN: true }),
});

it('over any run of results, repeats a doubt only in the safe time, never calls one dead, and keeps each wait', () => {
  const property = (run, schedule, safeFor) => {
    let [row, time, doubted, counted] = [fresh, 0, false, 0];
    for (const { random, ...result } of run) {
      const step = afterTry({ ...row, state: 'sending', tries: row.tries + 1 }, result, {
        schedule,
        safeLeft: safeFor - time,
        random,
      });
      doubted ||= result.kind === 'doubtful' || result.kind === 'cut off';
      counted += Number(result.kind !== 'refused');
      expect(step.tries).toBe(counted);
      if (result.kind === 'delivered') return void expect(step.state).toBe('delivered');
      if (step.state !== 'pending') return void expect(step.state).toBe(doubted ? 'unknown' : 'dead');
      expect(result.kind).not.toBe('rejected');
      expect(step.inDoubt).toBe(doubted);
      expect(step.wait).toBeGreaterThanOrEqual(result.retryAfter ?? 0);
      if (result.kind === 'failed' || result.kind === 'doubtful')
        expect(step.wait).toBeGreaterThanOrEqual(schedule[counted - 1]);
      // A refused item stays pending, and its safe time is checked when it is next taken.
      if (doubted && result.kind !== 'refused') expect(time + step.wait).toBeLessThan(safeFor);
      [row, time] = [step, time + step.wait];
    }
  };
  const safeTimes = fc.constantFrom(0, 5000, 30_000, 1e9);
  fc.assert(fc.property(fc.array(results, { maxLength: 12 }), fc.array(waits), safeTimes, property), {
    seed: 14,
    numRuns: 1000,
  });
});

it('stops sending an item that crashes its worker again and again', () => {
  const after = (tries) =>
    afterTry({ ...fresh, tries }, { kind: 'cut off' }, { schedule: [], safeLeft: 1e9, random: 0 }).state;
  expect([after(10), after(11)]).toEqual(['pending', 'unknown']);
});

it('searches for about a day, and leaves the item unknown', () => {
  let [row, time] = [{ ...fresh, state: 'unknown', wait: 0 }, 0];
  while (row.wait !== undefined) [time, row] = [time + row.wait, afterSearch(row, false, 0, 0)];
  expect([row.state, Math.round(time / 3_600_000)]).toEqual(['unknown', 24]);
  expect(afterSearch(fresh, false, 90_000, 0).wait).toBe(90_000);
});
