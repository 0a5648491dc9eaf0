import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { createOutbox, sqliteStore } from 'got-through/outbox';
import { createPostmark } from 'got-through/postmark';
import { startFakePostmark } from 'got-through/testing';
import { header, lines, serve } from '../stand-ins.js';

async function reaches(box, id, state) {
  for (let looks = 0; looks < 600 && (await box.get(id))?.state !== state; looks++) await sleep(50);
  assert.equal((await box.get(id))?.state, state);
}

export const outbox = {
  async 'manual/outbox-sqlite.ts'({ load }) {
    const fake = await startFakePostmark();
    const { server, api } = await serve(['reset', 201]);
    const order = { id: 7, amount: 1999 };
    const globals = {
      postmark: createPostmark({ serverToken: 'test', baseUrl: fake.url }),
      payments: api,
      order,
      message: { From: 'shop@example.com', To: 'ada@example.com', TextBody: 'Thank you.' },
    };
    const start = async () => (await load({ globals, expose: ['outbox'] })).outbox;
    const first = await start();
    await reaches(first, 'receipt-7', 'delivered');
    await first.close();

    // The next run adds the same receipt, and the file remembers it.
    const second = await start();
    await second.add('charge', order, { id: 'charge-7' });
    await reaches(second, 'charge-7', 'delivered');
    await second.close();
    assert.deepEqual(
      fake.deliveries.map(({ To, Metadata }) => [To, Metadata['send-id']]),
      [['ada@example.com', 'receipt-7']],
    );
    assert.deepEqual(header(server.requests, 'idempotency-key'), ['charge-7', 'charge-7']);
    assert.deepEqual(JSON.parse(server.requests[1].body), order);
    await Promise.all([fake.close(), server.close()]);
  },

  async 'manual/outbox-resolve.ts'({ load }) {
    const { server, api } = await serve(['reset', 'reset', 201]);
    const box = createOutbox({
      store: sqliteStore('outbox.db'),
      senders: { order: { send: (json, { id, signal }) => api.post(`/orders/${id}`, { json, signal }) } },
    });
    box.start();
    for (const id of ['arrived', 'lost']) {
      await box.add('order', {}, { id });
      await reaches(box, id, 'unknown');
    }
    await load({ globals: { outbox: box, providerShows: async ({ id }) => id === 'arrived' } });
    await reaches(box, 'arrived', 'delivered');
    await reaches(box, 'lost', 'delivered');
    await box.close();
    assert.deepEqual(lines(server.requests), ['POST /orders/arrived', 'POST /orders/lost', 'POST /orders/lost']);
    await server.close();
  },

  async 'manual/outbox-postgres.ts'({ load }) {
    const { default: pg } = await import('pg');
    const database = new pg.Pool();
    const sent = [];
    const placeOrder = () =>
      load({ globals: { receipt: { send: async (data) => sent.push(data) } }, expose: ['outbox', 'pool'] });
    await database.query('CREATE TABLE orders (id integer PRIMARY KEY)');
    const { outbox: box, pool } = await placeOrder();
    assert.deepEqual((await database.query('SELECT id FROM orders')).rows, [{ id: 7 }]);
    assert.equal((await box.get('receipt-7')).state, 'pending');
    box.start();
    await reaches(box, 'receipt-7', 'delivered');
    await box.close();
    assert.deepEqual(sent, [{ order: 7 }]);
    await Promise.all([pool.end(), database.end()]);
  },
};
