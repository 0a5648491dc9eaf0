import { expect, it } from 'vitest';
import { finish, later, simulate } from '../../support/simulation.js';

const windows = (limit, remaining) => ({
  'x-ratelimit-limit': limit,
  'x-ratelimit-remaining': remaining,
  'x-ratelimit-reset': '1, 1419704',
});
const ofOneModel = { 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '3s' };

it.each([
  ['the shorter of two windows is spent', windows('1, 2000', '0, 1985'), 1],
  ['a window has no limit', windows('50, 0', '49, 0'), 0],
  ['it comes from a cache', { age: '600', ratelimit: '"m";r=0;t=40' }, 0],
  ["only one model's quota is spent", ofOneModel, 0],
])('a success holds the next call no longer than it must when %s', async (_name, headers, seconds) => {
  const { client, sentAt } = simulate([{ headers }, 200]);
  await finish([client.get('/'), later(10, () => client.get('/'))]);
  expect(Math.floor(sentAt()[1] / 1000)).toBe(seconds);
});

it.each([
  [429, { ratelimit: '"b";a=0;w=2' }, 2],
  [429, windows('50, 0', '0, 0'), 1],
  [429, ofOneModel, 3],
  [500, ofOneModel, 0],
])('a %i with %j is sent again after %i s', async (status, headers, seconds) => {
  const { client, sentAt } = simulate([{ status, headers }, 200]);
  await finish(client.get('/'));
  expect(Math.floor(sentAt()[1] / 1000)).toBe(seconds);
});
