import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createClient } from 'got-through';
import nock from 'nock';

nock.disableNetConnect();
const baseUrl = 'https://api.example.com';
const api = createClient({ baseUrl, retry: { backoff: { initial: 1 } } });
const json = { item: 'widget' };

test('an order with a key gets through a 500', async () => {
  nock(baseUrl).matchHeader('idempotency-key', 'cart-42').post('/orders').reply(500).post('/orders').reply(201);
  const { status } = await api.post('/orders', { json, idempotencyKey: 'cart-42' });
  assert.equal(status, 201);
});

test('an order without a key is not repeated', async () => {
  nock(baseUrl).post('/orders').reply(500);
  await assert.rejects(api.post('/orders', { json }), { status: 500, effect: 'unknown', stopReason: 'unsafe' });
});
