import assert from 'node:assert/strict';
import { header, lines, mockHost, quickRetry } from '../stand-ins.js';

export const adapters = {
  async 'manual/adapters-stripe-sdk.ts'({ load }) {
    const requests = mockHost(
      'https://api.stripe.com',
      [500, {}, { 'stripe-should-retry': 'true' }],
      [200, { id: 'cus_1' }],
    );
    const { stripe } = await load({ globals: { secretKey: 'test-key' }, expose: ['stripe'] });
    assert.equal((await stripe.customers.create({ name: 'Ada' })).id, 'cus_1');
    assert.deepEqual(lines(requests), ['POST /v1/customers', 'POST /v1/customers']);
    assert.deepEqual([requests[1].headers.authorization, requests[1].body], ['Bearer test-key', 'name=Ada']);
    const [firstKey, secondKey] = header(requests, 'idempotency-key');
    assert.ok(firstKey);
    assert.equal(secondKey, firstKey);
  },

  async 'manual/adapters-github.ts'({ load }) {
    const requests = mockHost('https://api.github.com', [200, { name: 'node' }]);
    await load({ globals: { token: 'test-token' } });
    assert.deepEqual(lines(requests), ['GET /repos/nodejs/node']);
    assert.deepEqual(header(requests, 'authorization'), ['Bearer test-token']);
  },

  async 'manual/adapters-own-adapter.ts'({ load }) {
    const requests = mockHost(
      'https://shipping.example.com',
      [400, { error: 'over_quota', wait_ms: 20 }],
      [201, { id: 'label-1' }],
      [500, { error: 'bad_address' }],
    );
    const shipping = (await load()).createShipping('test-token', { retry: quickRetry });
    assert.deepEqual(await shipping.createLabel('1 Main Street'), { id: 'label-1' });
    await assert.rejects(shipping.createLabel('Nowhere'), { status: 500, stopReason: 'not-retryable' });
    assert.deepEqual(lines(requests), Array(3).fill('POST /v2/labels'));
    assert.deepEqual(requests[1].body, { address: '1 Main Street' });
    const [first, retried, next] = header(requests, 'x-request-key');
    assert.equal(retried, first);
    assert.notEqual(next, first);
  },
};
