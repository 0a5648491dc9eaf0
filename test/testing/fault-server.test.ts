import { expect, it } from 'vitest';
import { startFaultServer } from 'got-through/testing';
import { failure, serve } from '../support/servers.js';

it('plays its steps in order, repeats the last, and records what it got', async () => {
  const { url, requests } = await serve([503, { status: 201, headers: { 'x-a': '1' }, body: { ok: true } }]);
  const responses = [await fetch(`${url}/a?b`, { method: 'POST', body: 'sent' }), await fetch(url), await fetch(url)];
  expect(responses.map(({ status }) => status)).toEqual([503, 201, 201]);
  expect([responses[1].headers.get('x-a'), await responses[1].json()]).toEqual(['1', { ok: true }]);
  expect(requests).toMatchObject([{ method: 'POST', url: '/a?b', body: Buffer.from('sent') }, {}, {}]);
});

it('resets, cuts a body, and refuses connections while it is down', async () => {
  const server = await serve(['reset', 'cut-body', 204]);
  expect((await failure(fetch(server.url))).cause.code).toBe('ECONNRESET');
  await failure((await fetch(server.url)).text());
  await server.down();
  expect((await failure(fetch(server.url))).cause.code).toBe('ECONNREFUSED');
  await server.up();
  expect((await fetch(server.url)).status).toBe(204);
});

it.each([[[]], [['rest']], [[{ stauts: 500 }]], [[{ delay: 'soon' }]], [[42]]])(
  'refuses the steps %j',
  async (steps) => {
    expect((await failure(startFaultServer(steps))).name).toBe('OptionsError');
  },
);
