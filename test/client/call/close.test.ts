import http from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { clientWith, failure, listen, scratch } from '../../support/servers.js';
import { advance, ending, simulate } from '../../support/simulation.js';

const oneSlot = { concurrency: { limit: 1 }, timeout: { attempt: '1m', total: '2m' } };

it.each([
  ['stream', (client) => client.stream('/')],
  ['download', (client) => client.download('/a', { to: scratch() })],
])('fails a %s that waits for the slot of an open stream, which runs on', async (_title, start) => {
  let open;
  const baseUrl = await listen(http.createServer((_request, response) => (open = response).write('a')));
  const parent = clientWith({ baseUrl, concurrency: { limit: 1 } });
  const read = text((await parent.stream('/')).body);
  const client = parent.extend({});
  const waiting = failure(start(client));
  await client.close();
  expect(await waiting).toMatchObject({ code: 'CLIENT_CLOSED', effect: 'none' });
  open.end('b');
  expect(await read).toBe('ab');
});

/** A client with one slot and one open stream, whose next replies take 3 s each. */
async function withOpenStream() {
  const { client } = simulate([{ body: 'a', fault: 'stall-body' }, { delay: 3000 }], oneSlot);
  const opening = client.stream('/', { timeout: { attempt: '1h', total: '1h' } });
  await advance(5);
  return { client, body: (await opening).body };
}

it.each([
  [10_000, { response: { status: 200 } }],
  [70_000, { error: { code: 'CLIENT_CLOSED', effect: 'none' }, at: 60_005 }],
])('gives an ordinary call as long as an attempt, behind a stream that lasts %i ms', async (lasts, expected) => {
  const { client, body } = await withOpenStream();
  body.resume();
  const [call, closed] = [ending(client.get('/')), ending(client.close())];
  await advance(lasts);
  body.destroy();
  await advance(4000);
  expect(await call).toMatchObject(expected);
  expect((await closed).at - (await call).at).toBeLessThanOrEqual(1);
});

it('lets a stream wait behind ordinary calls, beside an unread stream that holds no slot', async () => {
  const { client } = await withOpenStream();
  const calls = [client.get('/'), client.get('/'), client.stream('/')].map(ending);
  void client.close();
  await advance(10_000);
  expect((await Promise.all(calls)).map(({ response }) => response?.status)).toEqual([200, 200, 200]);
});
