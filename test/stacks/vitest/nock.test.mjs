import { createClient } from 'got-through';
import nock from 'nock';
import { expect, test } from 'vitest';

test('nock sees a retried call', async () => {
  nock.disableNetConnect();
  nock('https://api.test').get('/').reply(503).get('/').reply(200, { ok: true });
  const { body, attempts } = await createClient({ baseUrl: 'https://api.test' }).get('/');
  expect([body, attempts.length]).toEqual([{ ok: true }, 2]);
}, 60_000);
