import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { readQuotaWait, readRetryAfter } from '#src/policy/retry/retry-after.js';

const now = Date.UTC(2026, 10, 6, 8, 49, 30);
const after = (value) => ({ 'retry-after': value });

it.each([
  ['whole seconds', after('2'), 2000],
  ['zero', after('0'), 0],
  ['a fraction', after('0.493'), 493],
  ['a fraction with binary noise', after('1.1'), 1100],
  ['less than a millisecond', after('0.0001'), 1],
  ['1.5, which Date.parse takes for a date', after('1.5'), 1500],
  ['an IMF date', after('Fri, 06 Nov 2026 08:49:37 GMT'), 7000],
  ['an RFC 850 date', after('Friday, 06-Nov-26 08:49:37 GMT'), 7000],
  ['an asctime date', after('Fri Nov  6 08:49:37 2026'), 7000],
  [
    'a date, by the clock of the reply',
    { ...after('Sun, 06 Nov 1994 08:49:37 GMT'), date: 'Sun, 06 Nov 1994 08:49:34 GMT' },
    3000,
  ],
  ['Unix seconds', after(String(now / 1000 + 9)), 9000],
  ['Unix milliseconds', after(String(now + 1234)), 1234],
  ['several numbers', after('1, 5, 3'), 5000],
  ['a date among numbers and junk', after('2, Fri, 06 Nov 2026 08:49:37 GMT, soon'), 7000],
  ['retry-after-ms before seconds', { ...after('9'), 'retry-after-ms': '250' }, 250],
  ['x-ms-retry-after-ms', { 'x-ms-retry-after-ms': '40' }, 40],
  ['seconds when the milliseconds are junk', { ...after('9'), 'retry-after-ms': 'x' }, 9000],
  [
    'the spent item of a RateLimit list',
    { ratelimit: '"day";r=5;t=900, "a;r=0;t=99,b";r=3;t=1, "burst";r=0;t=12' },
    12_000,
  ],
  ["the older draft's RateLimit", { ratelimit: 'limit=60, remaining=0, reset=9' }, 9000],
  ['the same in another order and case', { ratelimit: 'Reset=9;Remaining=0' }, 9000],
  [
    'quota headers that came twice, or with parameters',
    { 'ratelimit-remaining': '0;w=60, 0', 'ratelimit-reset': '3;w=60, 4' },
    4000,
  ],
  ['X-RateLimit-Reset-After', { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '1.5' }, 1500],
  ['a reset as a timestamp', { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '2026-11-06T08:50Z' }, 30_000],
  ['Retry-After before RateLimit', { ...after('1'), ratelimit: '"a";r=0;t=12' }, 1000],
  ['RateLimit-Reset', { 'ratelimit-remaining': '0', 'ratelimit-reset': '4' }, 4000],
  [
    'X-RateLimit-Reset as a Unix time',
    { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(now / 1000 + 5) },
    5000,
  ],
  ['X-Rate-Limit-Reset', { 'x-rate-limit-remaining': '0', 'x-rate-limit-reset': '6' }, 6000],
])('reads %s', (_name, headers, wait) => {
  expect(readRetryAfter(headers, now)).toBe(wait);
});

it.each([
  after('-1'),
  after(''),
  after('soon'),
  after('1e3'),
  after('0x10'),
  after('Fri, 06 Nov 2026 08:49:00 GMT'),
  after('Fri, 31 Nov 2026 08:49:37 GMT'),
  after(String(now / 1000 - 5)),
  { ratelimit: '"a";r=1;t=12' },
  { ratelimit: 'limit=60, remaining=1, reset=9' },
  { 'x-ratelimit-remaining': '3', 'x-ratelimit-reset': '4' },
  { 'ratelimit-remaining': '0', 'x-ratelimit-reset': '4' },
])('finds no wait in %j', (headers) => {
  expect(readRetryAfter(headers, now)).toBeUndefined();
});

it('reads an asctime date as UTC in any time zone', () => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(readRetryAfter(after('Fri Nov  6 08:49:37 2026'), now)).toBe(7000);
});

it("does not take a success's Retry-After for a spent quota", () => {
  expect(readQuotaWait(after('5'), now)).toBeUndefined();
});

describe('quota headers', () => {
  const three = (pattern, limit, remaining, reset) =>
    Object.fromEntries(
      Object.entries({ limit, remaining, reset })
        .filter(([, value]) => value !== undefined)
        .map(([part, value]) => [pattern.replace('*', part), value]),
    );
  /** The seconds for which a success pauses, and for which a 429 waits. */
  const seconds = (headers, context = {}) =>
    [readQuotaWait(headers, now, context), readRetryAfter(headers, now, { ...context, throttled: true })].map(
      (wait) => wait && wait / 1000,
    );
  const no = undefined;
  const lists = [
    ['a window of a second, and one of a month', '1, 2000', '0, 1985', '1, 1419704', 1, 1],
    ['the long window spent', '9, 2000', '5, 0', '1, 50', 50, 50],
    ['both spent', no, '0, 0', '1, 50', 50, 50],
    ['a window with no limit', '50, 0', '49, 0', '1, 1419704', no, no],
    ['a spent window beside one with no limit', '50, 0', '0, 0', '1, 1419704', 1, 1],
    ['only a limit of 0', '0', '0', '60', no, 60],
    ['a limit of -1', '-1', '0', '60', no, 60],
    ['-1 for everything', '-1', '-1', '60', no, no],
    ['an overdrawn quota', '10', '-2', '5', no, 5],
    ['policies after the limit, as in the first drafts', '10, 10;w=1, 50;w=60', '0', '1', 1, 1],
    ['a count with a fraction', '600', '0.0', '7', 7, 7],
    ['dates', no, '0, 3', 'Fri, 06 Nov 2026 08:49:37 GMT, Saturday, 07-Nov-26 00:00:00 GMT', 7, 7],
    ['a length with units', no, '0', '1m1.5s', 61.5, 61.5],
    ['one reset for windows that are all spent', no, '0, 0', '4', 4, 4],
    ['too few resets', no, '7, 0', '4', no, 4],
    ['too many resets', no, '0', '1, 30', no, 30],
    ['no count', '5', '', '4', no, no],
  ];

  describe.each(['ratelimit-*', 'x-ratelimit-*', 'x-rate-limit-*', 'rate-limit-*'])('%s', (pattern) => {
    it.each(lists)('%s', (_name, limit, remaining, reset, pause, wait) => {
      expect(seconds(three(pattern, limit, remaining, reset))).toEqual([pause, wait]);
    });
  });

  it.each([
    'x-ratelimit-*-tokens',
    'anthropic-ratelimit-output-tokens-*',
    'x-ratelimit-*-tokens-minute',
    'x-sentry-rate-limit-*',
  ])('%s follows the same rules, but a success pauses only a scope that is as narrow', (pattern) => {
    for (const [, limit, remaining, reset, pause, wait] of lists) {
      const headers = three(pattern, limit, remaining, reset);
      expect(seconds(headers)).toEqual([no, wait]);
      expect(seconds(headers, { narrowScope: true })).toEqual([pause, wait]);
      expect(readRetryAfter(headers, now)).toBeUndefined();
    }
  });

  it.each([
    ['"b";a=0;w=2', no, 2, 2],
    ['b;a=0;w=2;pk=:YQ==:;c=1, day;a=7;w=900', no, 2, 2],
    ['"b";a=1;w=2', no, no, no],
    ['"b";r=0;t=2;w=60', no, 2, 2],
    ['"b";r=0;w=60', no, no, no],
    ['"b";r=0', '"b";q=5;w=60', no, no],
    ['"s";r=4;t=1, "Month";r=0;t=900', 'month;q=0;w=2592000, "s";q=5;w=1', no, no],
    ['s;a=0;w=1, "a, b";a=0;w=900', '"s";q=5, "a, b";q=0', 1, 1],
    ['limit=0, remaining=0, reset=9', no, no, 9],
    ['limit=5, remaining=0, reset=1, limit=900, remaining=7, reset=3600', no, 1, 1],
  ])('RateLimit: %s', (ratelimit, policy, pause, wait) => {
    expect(seconds({ ratelimit, 'ratelimit-policy': policy })).toEqual([pause, wait]);
  });

  it('takes limits from the policy if nothing else gives them', () => {
    const headers = { ...three('x-ratelimit-*', no, '49, 0', '1, 900'), 'x-ratelimit-policy': '50;w=1, 0;w=2592000' };
    expect(seconds(headers)).toEqual([no, no]);
  });

  it.each([
    [{ age: '600' }, no, no],
    [{ age: '600', 'retry-after': '3' }, no, 3],
    [{ age: '0' }, 40, 40],
    [{ 'cache-status': 'Edge; hit; ttl=30' }, no, 40],
    [{ 'x-cache': 'MISS, HIT' }, no, 40],
    [{ 'x-cache': 'Miss from cloudfront' }, 40, 40],
  ])('on a reply with %j', (cache, pause, wait) => {
    for (const quota of [{ ratelimit: '"m";r=0;t=40' }, three('x-ratelimit-*', '5', '0', '40')])
      expect(seconds({ ...quota, ...cache })).toEqual([pause, wait]);
  });
});
