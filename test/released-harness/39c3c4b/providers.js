import assert from 'node:assert/strict';
import { createClient } from 'got-through';
import { Webhook } from 'standardwebhooks';
import { adapters } from '../4c6126c/adapters.js';
import { header, lines, mockHost, quickRetry } from '../stand-ins.js';

export const providers = {
  'manual/fetch-stripe-sdk.ts': adapters['manual/adapters-stripe-sdk.ts'],

  async 'manual/adapters-provider-section.ts'({ load }) {
    const shipping = mockHost('https://shipping.example.com', [500], [200], [500]);
    const labels = mockHost('https://labels.example.com', [200]);
    const { shippingPolicy } = await load({ expose: ['shippingPolicy'] });
    const api = createClient({ ...shippingPolicy, auth: { bearer: 'test-token' }, retry: quickRetry });
    await api.post('/quotes');
    await assert.rejects(api.post('/labels'), { status: 500, stopReason: 'unsafe' });
    assert.deepEqual(lines(shipping), ['POST /v2/quotes', 'POST /v2/quotes', 'POST /v2/labels']);
    await api.get('https://labels.example.com/7');
    assert.deepEqual(header(labels, 'authorization'), ['Bearer test-token']);
  },

  async 'manual/providers-github-openai.ts'({ load }) {
    process.env.OPENAI_API_KEY = 'test-key';
    const github = mockHost('https://api.github.com', [200, { name: 'node' }]);
    const completions = mockHost('https://api.openai.com', [500, {}], [200, { id: 'chat-1' }]);
    const { openai } = await load({ globals: { token: 'test-token' }, expose: ['openai'] });
    assert.deepEqual(
      [lines(github), header(github, 'authorization')],
      [['GET /repos/nodejs/node'], ['Bearer test-token']],
    );
    assert.equal((await openai.chat.completions.create({ model: 'test-model', messages: [] })).id, 'chat-1');
    assert.deepEqual(lines(completions), Array(2).fill('POST /v1/chat/completions'));
    assert.deepEqual(header(completions, 'authorization'), Array(2).fill('Bearer test-key'));
  },

  async 'manual/providers-stripe.ts'({ load }) {
    const requests = mockHost('https://api.stripe.com', [409, {}], [200, { id: 'sub_1' }]);
    await load({ globals: { secretKey: 'test-key' } });
    assert.deepEqual(lines(requests), Array(2).fill('POST /v1/subscriptions'));
    assert.deepEqual(header(requests, 'authorization'), Array(2).fill('Bearer test-key'));
    assert.equal(
      decodeURIComponent(requests[1].body),
      'customer=cus_1&items[0][price]=price_1&metadata[plan]=team&expand[0]=customer',
    );
    const [firstKey, secondKey] = header(requests, 'idempotency-key');
    assert.ok(firstKey);
    assert.equal(secondKey, firstKey);
  },

  async 'manual/providers-anthropic.ts'({ load }) {
    const requests = mockHost('https://api.anthropic.com', [529, {}], [200, { id: 'msg_1' }]);
    await load({ globals: { apiKey: 'test-key', model: 'test-model' } });
    assert.deepEqual(lines(requests), Array(2).fill('POST /v1/messages'));
    assert.deepEqual(header(requests, 'x-api-key'), ['test-key', 'test-key']);
    assert.deepEqual(requests[1].body, {
      model: 'test-model',
      max_tokens: 100,
      messages: [{ role: 'user', content: 'Hi' }],
    });
  },

  async 'manual/webhooks-send.ts'({ load }) {
    const requests = mockHost('https://customer.example.com', [500], [200], [410]);
    const customer = {
      url: 'https://customer.example.com/hooks',
      secret: `whsec_${btoa('a secret of thirty-two bytes....')}`,
    };
    const event = { id: 'event-1', type: 'invoice.paid' };
    await load({ globals: { customer, event } });
    assert.deepEqual(header(requests, 'webhook-id'), ['event-1', 'event-1']);
    for (const { body, headers } of requests)
      assert.deepEqual(new Webhook(customer.secret).verify(JSON.stringify(body), headers), event);
    await assert.rejects(load(), { status: 410, stopReason: 'not-retryable' });
    assert.deepEqual(lines(requests), Array(3).fill('POST /hooks'));
  },
};
