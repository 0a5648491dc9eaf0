import assert from 'node:assert/strict';
import { header, lines } from '../stand-ins.js';

export const gettingStarted = {
  async 'manual/getting-started-client.ts'({ load }) {
    const { printed, server } = await load({ expose: ['server'] });
    assert.equal(printed, "{ id: 7, name: 'Ada' } 3\n");
    assert.deepEqual(lines(server.requests), Array(3).fill('GET /users/7'));
    assert.deepEqual(header(server.requests, 'authorization'), Array(3).fill('Bearer my-token'));
  },

  async 'manual/getting-started-schema.ts'({ load }) {
    assert.equal((await load()).printed, 'Ada\nSCHEMA_MISMATCH\n');
  },

  async 'manual/getting-started-write.ts'({ load }) {
    assert.equal((await load()).printed, "[ 'cart-42', 'cart-42' ]\n");
  },

  async 'manual/getting-started-effects.ts'({ load }) {
    const { printed, server } = await load({ expose: ['server'] });
    assert.equal(printed, 'not placed\nperhaps placed\nplaced, but the reply was unusable\n');
    assert.deepEqual(lines(server.requests), Array(3).fill('POST /orders'));
  },

  async 'manual/getting-started-log.ts'({ load }) {
    const { printed } = await load();
    const events = printed
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.deepEqual(
      events.map(({ type }) => type),
      ['retry', 'failure'],
    );
    assert.deepEqual([events[0].status, events[1].error.status], [503, 404]);
    assert.doesNotMatch(printed, /my-token|ada(@|%40)/);
  },

  async 'manual/getting-started-nock.ts'({ execute }) {
    assert.match(await execute({ env: { NODE_OPTIONS: '--test-reporter=tap' } }), /^# pass 2\n# fail 0$/m);
  },

  async 'manual/getting-started-shut-down.ts'({ load }) {
    assert.deepEqual((await load()).printed.trimEnd().split('\n').sort(), ['201', 'CLIENT_CLOSED']);
  },
};
