import { describe, expect, it } from 'vitest';
import { optionsFor } from '#src/cli/simulator/compare.js';
import {
  heldBack,
  latency,
  recoveryTime,
  refusals,
  successes,
  successRate,
  under,
} from '#src/cli/simulator/measures.js';
import { play } from '#src/cli/simulator/play.js';
import { failing, healthy } from '#src/cli/simulator/servers.js';
import { troubles } from '#src/cli/simulator/troubles.js';

import { brokenClaims, families } from './sweep/try-scene.js';

const scenes = Number(process.env.PROPERTY_RUNS ?? 110);
const scenesOfEach = Math.ceil(scenes / Object.keys(families).length);

/** Where the defaults fall short. A larger sweep finds more of the kind, in about one scene of a hundred. */
const shortfalls = [
  ['a small burst meets a quota with a long window, and a few calls use up their attempts', 'a quota in windows', 163],
];

async function sweep(family, count, policy) {
  const broken = [];
  for (let seed = 1; seed <= count; seed++) {
    if (shortfalls.some(([, name, number]) => name === family && number === seed)) continue;
    broken.push(...(await brokenClaims(family, seed, policy)));
  }
  return broken;
}

describe('the defaults keep promises 5 and 7 in drawn scenes', { timeout: 60_000 + scenesOfEach * 5000 }, () => {
  it.each(Object.keys(families))('of %s', async (family) => {
    expect(await sweep(family, scenesOfEach)).toEqual([]);
  });
});

it.each([
  ['quick failures outrun the first success', 'random errors', 16],
  ['a learned limit could grow until replies take the whole timeout', 'a brownout', 45],
  ['refusals by chance look like a tiny quota', '429s by chance', 165],
  ['three in four attempts get a 429 by chance', '429s by chance', 201],
])('the defaults keep the promises when %s', async (_, family, seed) => {
  expect(await brokenClaims(family, seed)).toEqual([]);
});

it.each(shortfalls)('the defaults still fall short when %s', async (_, family, seed) => {
  expect(await brokenClaims(family, seed)).toEqual([expect.stringContaining('Promise 7')]);
});

describe('the sweep finds fault', () => {
  it.each([
    [{ breaker: { failureRate: 0.5 } }, 'a broken route', 'Promise 7: the healthy routes succeed'],
    [{ breaker: { failureRate: 0.5 } }, 'random errors', 'Promise 7: as many succeed'],
    [{ adaptive: false }, 'slots', 'Promise 5: retries add few refusals'],
    [{ breaker: false }, 'an outage', 'Promise 5: a dead server is spared'],
    [{ concurrency: { limit: 5 } }, 'a slow server', 'Promise 7: nobody is held back'],
  ])('with %j in scenes of %s', async (policy, family, claim) => {
    expect(await sweep(family, 4, policy)).toContainEqual(expect.stringContaining(claim));
  });
});

describe.each([1, 2, 3])('with seed %i, the defaults', (seed) => {
  const run = (trouble) => play(trouble, optionsFor(trouble, {}), seed);

  it('keep a broken route from a healthy one', async () => {
    const played = await run(troubles.route);
    const [users, reports] = [under('/users/', played), under('/reports/', played)];
    expect(successes(users).length / users.calls.length).toBeGreaterThanOrEqual(0.99);
    expect(latency(users.calls)).toBeLessThan(100);
    expect(reports.requests.length / reports.calls.length).toBeLessThanOrEqual(1.3);
  });

  it('carry on through 60% of random errors', async () => {
    const played = await run(troubles.errors);
    expect(successes(played).length).toBeGreaterThanOrEqual(1500 * 0.38);
    expect(played.requests.length).toBeLessThanOrEqual(1500 * 1.3);
    expect(latency(played.calls)).toBeLessThan(2000);
  });

  it.each([
    ['quota', 300, 500],
    ['namedWait', 300, 500],
    ['slots', 500, 700],
  ])('get a whole burst past the %s', async (name, calls, mostRefusals) => {
    const played = await run(troubles[name]);
    expect(successes(played)).toHaveLength(calls);
    expect(refusals(played)).toBeLessThanOrEqual(mostRefusals);
  });

  it('put 80% of a browned-out server to use from the 8th second on', async () => {
    const played = await run(troubles.brownout);
    for (let from = 7000; from < 12_000; from += 1000)
      expect(successRate(played, from, from + 1000)).toBeGreaterThanOrEqual(80);
  });

  it('spare a server that is down, and are back within 3 s of it', async () => {
    const played = await run(troubles.outage);
    expect(played.requests.filter(({ status }) => status === 503).length).toBeLessThanOrEqual(200);
    expect(recoveryTime(played, 18_000)).toBeLessThanOrEqual(3000);
  });

  it('lose no call to a blip', async () => {
    expect(successes(await run(troubles.blip))).toHaveLength(250);
  });

  it('are not slowed by requests that are never answered', async () => {
    const played = await run(troubles.hangs);
    expect(successes(played).length).toBeGreaterThanOrEqual(990);
    expect(latency(played.calls)).toBeLessThan(150);
  });

  it('hold nobody back from a server that is merely slow', async () => {
    expect(heldBack(await run(troubles.slow))).toBe(0);
  });

  it('send little to a server that always answers a bare 429', async () => {
    const server = () => failing(() => true, { status: 429, after: 1 }, healthy(1));
    expect((await run({ calls: 500, over: 2000, server })).requests.length).toBeLessThanOrEqual(700);
  });
});
