import { expect, it } from 'vitest';
import { RouteTable } from '#src/policy/routes/route-table.js';
import { seededRandom, times, word } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

it.each([
  ['/users/7/posts/123?a=1', {}, '/users/{id}/posts/{id}'],
  ['/files/0b9d6f0e-6a5c-4c1d-9d0e-3f1f4c7a2b11.json', {}, '/files/{id}'],
  ['/v1/customers/cus_NffrFeUfNVHib', {}, '/v1/customers/{id}'],
  ['/commits/9fceb02', {}, '/commits/{id}'],
  ['/bounces/ann@example.com', {}, '/bounces/{id}'],
  ['/v1beta1/oauth2/s3/chat.postMessage/payment_intents/', {}, '/v1beta1/oauth2/s3/chat.postMessage/payment_intents/'],
  ['/2010-04-01/users/{name}', { params: { name: 'ann' } }, '/2010-04-01/users/{name}'],
  ['/users/7', {}, '/users/{id}'],
])('gives the events of %s %j the route %s', async (path, options, route) => {
  const { client, events } = simulate([500, 200], { params: { unused: 1 } });
  await finish(client.get(path, options));
  expect(events.map((event) => [event.type, event.route])).toEqual(
    ['attempt', 'retry', 'attempt', 'success'].map((type) => [type, route]),
  );
});

it('takes a segment for a name once it has had many values, and keeps the words that recur', () => {
  const table = new RouteTable();
  const find = (path) => table.find('GET', path, false).path;
  times(200, (index) => [find(`/users/${word(index)}/keys`), find('/users/me/keys')]);
  expect(['/users/zoe/keys', '/users/me/keys', '/teams/zoe'].map(find)).toEqual([
    '/users/{id}/keys',
    '/users/me/keys',
    '/teams/zoe',
  ]);
});

it.each([
  ['new words', (random) => word(Math.floor(random() * 1e9)), 'GET'],
  ['words that recur', (random) => word(Math.floor(random() * 50)), 'GET'],
  ['new methods', () => 'a', undefined],
])('has at most 1,000 routes and one for the rest, given paths of %s', (_name, segment, method) => {
  const [table, random] = [new RouteTable(), seededRandom(1)];
  const early = table.find('GET', '/health', false);
  times(3, () => table.find('GET', '/health', false));
  const pathOf = () => times(1 + Math.floor(random() * 20), () => `/${segment(random)}`).join('');
  const routes = new Set(times(20_000, (index) => table.find(method ?? word(index), pathOf(), false)));
  expect(routes.size).toBeLessThanOrEqual(1001);
  expect(table.find('GET', '/health', false)).toBe(early);
});
