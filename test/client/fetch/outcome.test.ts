import { outcomeOf } from 'got-through';
import { expect, it } from 'vitest';
import { scene } from '../../support/servers.js';

it.each([
  [[{ body: 'x', fault: 'stall-body' }], 'applied', undefined, 1],
  [[429, { body: {} }], 'applied', undefined, 2],
  [[422], 'none', 'not-retryable', 1],
  [[429], 'none', 'attempts', 4],
  [[502], 'unknown', 'unsafe', 1],
  [[{ status: 307, headers: { location: '/b' } }], 'none', undefined, 1],
])('tells what came of a POST that is answered %j', async (steps, effect, stopReason, length) => {
  const { client } = await scene(steps, { pause: false });
  const response = await client.fetch('/', { method: 'POST', redirect: 'manual' });
  expect(outcomeOf(response)).toMatchObject({ effect, stopReason, attempts: { length } });
  await response.body.cancel();
});

it("gives the request's id unless that echoes a secret, also of a clone, and nothing for another reply", async () => {
  const { client } = await scene(['req_7', 'sk_secret'].map((id) => ({ status: 400, headers: { 'request-id': id } })));
  const ask = () => client.fetch('/', { headers: { 'x-key': 'sk_secret' } });
  expect([outcomeOf((await ask()).clone()).requestId, outcomeOf(await ask()).requestId]).toEqual(['req_7', undefined]);
  expect([new Response(), undefined].map(outcomeOf)).toEqual([undefined, undefined]);
});
