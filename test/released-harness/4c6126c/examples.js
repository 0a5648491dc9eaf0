import assert from 'node:assert/strict';
import { startFakePostmark } from 'got-through/testing';

export const examples = {
  async 'examples/cached-feed.ts'({ execute }) {
    const [one, both] = ['Version 1 is out', 'Version 1 is out, Version 2 is out'];
    assert.deepEqual((await execute()).match(/(?<=^ {2}).+(?= {2}\()/gm), [
      `miss: ${one}`,
      `hit: ${one}`,
      `revalidated: ${one}`,
      `miss: ${both}`,
      `stale: ${both}`,
      `hit: ${both}`,
    ]);
  },

  async 'examples/image-service/demo.ts'({ execute }) {
    const printed = await execute();
    assert.equal(printed.match(/(?<=^ {2})\d{3}/gm).join(' '), '201 200 200 415 413 401 403 403 503');
    assert.match(printed, /image\/gif, 42 bytes, views: 2/);
    assert.match(printed, /Images stored: 1\nConnections to the other origin: 0/);
  },

  async 'examples/outage-demo.ts'({ execute }) {
    const printed = await execute();
    assert.match(printed, /Order 5: sent, as search confirmed/);
    assert.match(printed, /breaker open[^]*CircuitOpenError[^]*breaker closed/);
    assert.match(printed, /Postmark counts 8 sent/);
    assert.match(printed, /delivered: +8\n +not delivered: +1\n +delivered twice: +0\n +reported wrongly: 0/);
  },

  async 'examples/send-email.ts'({ execute }) {
    const fake = await startFakePostmark({ serverToken: 'right' });
    const args = ['shop@example.com', 'ada@example.com'];
    const send = (token) => execute({ args, env: { POSTMARK_SERVER_TOKEN: token, POSTMARK_BASE_URL: fake.url } });
    assert.equal(await send('right'), `Sent. MessageID ${fake.deliveries[0]?.MessageID}\n`);
    await assert.rejects(send('wrong'), { code: 1, stderr: /Postmark says: Bad or missing server token/ });
    assert.deepEqual(
      fake.deliveries.map(({ From, To }) => [From, To]),
      [args],
    );
    await fake.close();
  },
};
