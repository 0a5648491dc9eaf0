import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';

export const examples = {
  async 'examples/customer-webhooks.ts'({ execute }) {
    // The address that must be refused is one of ours too.
    const internal = createServer((socket) => socket.destroy());
    await once(internal.listen(0, '127.0.0.2'), 'listening');
    const printed = await execute({ replace: { '127.0.0.2:8080': `127.0.0.2:${internal.address().port}` } });
    internal.close();
    assert.deepEqual(printed.match(/^\w+: \w+/gm), [
      'steady: delivered',
      'deploying: delivered',
      'flaky: delivered',
      'gone: dead',
      'prying: dead',
    ]);
    assert.match(printed, /^prying: dead on try 1\..*127\.0\.0\.2/m);
    for (const [customer, count] of Object.entries({ steady: 1, deploying: 3, flaky: 2, gone: 1 }))
      assert.ok(
        printed.includes(`${customer} got ${count} with a good signature, under the id invoice-7-${customer}.`),
        printed,
      );
  },

  async 'examples/outage-demo.ts'({ execute }) {
    const printed = await execute({ replace: { 'doomed-sender.ts': 'doomed-sender.js' } });
    assert.match(printed, /Order 5: sent, as search confirmed/);
    assert.match(printed, /breaker open[^]*CircuitOpenError[^]*breaker closed/);
    assert.match(printed, /Postmark counts 8 sent/);
    assert.match(printed, /kill -9, after Postmark took (Order \d+) [^]*\1: unknown[^]*\1: delivered/);
    assert.match(printed, /delivered: +11\n +not delivered: +1\n +delivered twice: +0\n +reported wrongly: 0/);
  },
};
