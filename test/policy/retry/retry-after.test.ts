import { expect, it, onTestFinished, vi } from 'vitest';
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
