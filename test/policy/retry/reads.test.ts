import { expect, it } from 'vitest';
import { finish, simulate } from '../../support/simulation.js';

it.each([
  ...['OPTIONS', 'QUERY', 'PROPFIND', 'REPORT', 'SEARCH'].map((method) => [method, true]),
  ...['POST', 'LOCK', 'PURGE'].map((method) => [method, false]),
])('retries and the cache agree on whether %s is a read', async (method, isRead) => {
  const fresh = { headers: { 'cache-control': 'max-age=600' }, body: 1 };
  const { client, requests } = simulate([fresh, 'reset', fresh], { cache: { ttl: '10m' } });
  await finish(client.get('/'));
  await finish(client.request('/', { method, json: {} }));
  await finish(client.get('/'));
  expect(requests.map((request) => request.method)).toEqual(['GET', method, isRead ? method : 'GET']);
});
