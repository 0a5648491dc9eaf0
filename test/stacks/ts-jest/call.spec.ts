import { retriedCall } from '../typescript/call';

test('retries a call', async () => {
  expect(await retriedCall()).toEqual({ ok: true, attempts: 2 });
}, 60_000);
