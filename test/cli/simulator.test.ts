import { expect, it } from 'vitest';
import { renderPage } from '#src/cli/report/page.js';
import { latencyOverTime, loadOverTime, successesOverTime } from '#src/cli/report/series.js';
import { renderSummary } from '#src/cli/report/summary.js';
import { boundsOf, optionsFor } from '#src/cli/simulator/compare.js';
import { noRetries, play } from '#src/cli/simulator/play.js';
import { troubles } from '#src/cli/simulator/troubles.js';

const broken = { ...troubles.route, calls: 50, over: 250 };

async function report(trouble, options) {
  const played = await play(trouble, options, 1, boundsOf(trouble));
  const comparisons = [{ trouble, runs: [{ key: 'policy', name: 'This policy', played }] }];
  const page = renderPage({ name: 'a policy', words: '', version: '', comparisons });
  return { played, page, summary: renderSummary(comparisons) };
}

it('cuts a run that retries without end, and says so', async () => {
  const endless = { ...noRetries, timeout: '1d', retry: { attempts: 1e9, backoff: { initial: 0 } } };
  const { played, page, summary } = await report(broken, endless);
  expect(played.requests).toHaveLength(2300);
  expect(page).toContain('limit on simulated work, after 2,300 requests');
  expect(summary).toContain('* This run was cut short');
});

it('cuts a run that would wait for hours, and says so', async () => {
  const { page } = await report(broken, { retry: false, timeout: '1d', rateLimit: { limit: 1, per: '10m' } });
  expect(page).toContain('cut at 60.25 s by the limit on simulated time.\n49 of its 50 calls had not ended.');
});

it('draws a run in which nothing succeeds', async () => {
  const { page } = await report(broken, { timeout: 1 });
  expect(page).toContain('>0%<');
  expect(page).not.toMatch(/NaN|undefined|Infinity/);
});

it.each([
  [undefined, { attempt: 1000 }],
  [5000, { attempt: 1000, total: 5000 }],
  [{ total: 5000 }, { attempt: 1000, total: 5000 }],
  [{ attempt: 70 }, { attempt: 70 }],
])("uses a scene's attempt timeout only if the policy sets none: %j", (timeout, expected) => {
  expect(optionsFor(troubles.brownout, { timeout }).timeout).toEqual(expected);
});

it('plots rates by the second, and latency only where something succeeded', () => {
  const call = (startedAt, endedAt, succeeded) => ({ startedAt, endedAt, succeeded });
  const played = {
    calls: [call(0, 10, true), call(0, 30, true), call(0, 90, true), call(0, 300, false), call(100, 600, true)],
    requests: [{ at: 1 }, { at: 249 }, { at: 250 }],
  };
  const timeline = { step: 250, steps: 4 };
  expect(successesOverTime(played, timeline)).toEqual([12, 0, 4]);
  expect(latencyOverTime(played, timeline)).toEqual([30, undefined, 500]);
  expect(loadOverTime(played, timeline)).toEqual([8, 4, 0]);
});
