import { expect, it } from 'vitest';
import { referrerHeader } from '#src/client/request/referrer.js';
import { scene } from '../../support/servers.js';

const [whole, origin, none] = ['https://from.test/a?b', 'https://from.test/', undefined];

it.each([
  ['', [whole, origin, none]],
  ['no-referrer', [none, none, none]],
  ['no-referrer-when-downgrade', [whole, whole, none]],
  ['same-origin', [whole, none, none]],
  ['origin', [origin, origin, origin]],
  ['strict-origin', [origin, origin, none]],
  ['origin-when-cross-origin', [whole, origin, origin]],
  ['strict-origin-when-cross-origin', [whole, origin, none]],
  ['unsafe-url', [whole, whole, whole]],
])("policy '%s' shows its own origin, another, and plain http what the standard allows", (policy, shown) => {
  const targets = ['https://from.test', 'https://to.test', 'http://to.test'];
  expect(targets.map((target) => referrerHeader('https://u:p@from.test/a?b#c', policy, target))).toEqual(shown);
});

it("sends a Request's referrer, and judges that of a path by baseUrl", async () => {
  const { client, server, requests } = await scene([204]);
  await client.fetch(new Request(server.url, { referrer: whole, referrerPolicy: 'unsafe-url' }));
  await client.fetch('/', { referrer: `${server.url}/a` });
  expect(requests.map(({ headers }) => headers.referer)).toEqual([whole, `${server.url}/a`]);
});
