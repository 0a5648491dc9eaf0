import { createClient } from 'got-through';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { expect, test } from 'vitest';

test('msw sees a retried call', async () => {
  const statuses = [503, 200];
  const server = setupServer(
    http.get('https://api.test/', () => HttpResponse.json({ ok: true }, { status: statuses.shift() })),
  );
  server.listen({ onUnhandledRequest: 'error' });
  const { body, attempts } = await createClient({ baseUrl: 'https://api.test' }).get('/');
  server.close();
  expect([body, attempts.length]).toEqual([{ ok: true }, 2]);
}, 60_000);
