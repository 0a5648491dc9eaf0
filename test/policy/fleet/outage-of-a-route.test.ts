import { expect, it } from 'vitest';
import { times } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

it('follows the word of other processes about one route, for that route alone', async () => {
  const listeners = [];
  const storeOf = (sender) => ({
    link(own) {
      listeners.push(own);
      const publish = (key, notice) =>
        listeners.forEach((each) => each.onNotice(key, each === own ? undefined : sender, notice));
      return { keyOf: (scope) => scope, publish, close() {} };
    },
  });
  const start = (name) =>
    simulate(({ path }) => (path === '/reports' ? 500 : 200), { retry: false, store: storeOf(name) }).client;
  const [first, second, third] = ['a', 'b', 'c'].map(start);
  await finish([first, second].flatMap((client) => times(20, () => client.get('/reports'))));
  const [broken, healthy] = await finish([third.get('/reports'), third.get('/users')]);
  expect([broken.error.code, healthy.response.status]).toEqual(['CIRCUIT_OPEN', 200]);
});
