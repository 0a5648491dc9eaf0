// When a worker must not send.
import { setTimeout as sleep } from 'node:timers/promises';
import { undiciTransport } from 'got-through/undici';
import { describe, expect, it, onTestFinished } from 'vitest';
import { clientWith, scene, serve, times, until } from '../support/servers.js';
import { freezable, gate, onEachStore, outboxAt, sendOne, sqliteDatabase } from './support/stores.js';

const waitFor = (seconds) => ({ status: 429, headers: { 'retry-after': seconds } });

describe.each([
  ['got', undefined],
  ['undici', undiciTransport()],
])('on %s, no request leaves after the lease has ended', (_name, transport) => {
  it.each(['a retry', 'the sender', 'a connection', 'a redirect'])('though it was waiting for %s', async (what) => {
    const [database, held, release] = [sqliteDatabase(), gate(), gate()];
    const hold = (place) => (place === what ? (held.open(), release.opened) : undefined);
    const first = { 'a retry': [429], 'a redirect': [{ status: 307, headers: { location: '/b' } }] }[what] ?? [];
    const server = await serve([...first, 200]);
    let hops = 0;
    const client = clientWith({
      transport,
      timeout: { attempt: '1m', total: '1m' },
      baseUrl: server.url.replace('127.0.0.1', 'api.test'),
      lookup: async (_host, { all }, give) => {
        await hold('a connection');
        return all ? give(null, [{ address: '127.0.0.1', family: 4 }]) : give(null, '127.0.0.1', 4);
      },
      retry: async () => (await hold('a retry'), { retry: true, wait: 0 }),
      cookieJar: { setCookie() {}, getCookieString: async () => (hops++ === 1 && (await hold('a redirect')), '') },
    });
    const ended = gate();
    const frozen = freezable(database);
    // The sender does not even pass its signal on.
    const send = async () => (await hold('the sender'), client.post('/').finally(ended.open));
    const outbox = await sendOne(frozen, send, { lease: 1500 });
    onTestFinished(() => void ((frozen.frozen = false), release.open()));
    await held.opened;
    frozen.frozen = true;
    const other = outboxAt(database, { it: { send() {} } });
    other.start();
    await other.reaches('a', 'unknown');
    await other.close();
    release.open();
    await ended.opened;
    await sleep(50);
    expect(server.requests).toHaveLength(first.length);

    // Its own word that nothing was done then settles the item.
    frozen.frozen = false;
    await outbox.reaches('a', 'delivered');
    expect(server.requests).toHaveLength(first.length + 1);
  });
});

onEachStore((makeDatabase) => {
  it.each([
    ['a verb', (client) => client.post('/')],
    ['fetch', (client) => client.fetch('/', { method: 'POST' })],
    ['an SDK that would go on retrying', (client) => client.post('/').catch(() => gate().opened)],
    ['an SDK that waits by itself', (client) => client.post('/', { retry: false }).catch(() => gate().opened)],
  ])('closes without waiting out the Retry-After of %s, and leaves the item pending', async (_name, send) => {
    const { client, requests } = await scene(() => waitFor(3600), { timeout: '2h', retry: { maxRetryAfter: '2h' } });
    const outbox = await sendOne(await makeDatabase(), () => send(client), { schedule: [] });
    await until(() => requests.length === 1);
    await outbox.close();
    const { state, dueAt } = await outbox.get('a');
    expect([state, dueAt - Date.now() > 3_500_000, requests.length]).toEqual(['pending', true, 1]);
  });

  it('lets a try wait on through close, if stopping it would leave the item unknown', async () => {
    const { client, requests } = await scene([200, waitFor(0.3), 200]);
    const outbox = await sendOne(await makeDatabase(), () => client.post('/charge').then(() => client.post('/ship')));
    await until(() => requests.length === 2);
    await outbox.close();
    expect((await outbox.get('a')).state).toBe('delivered');
  });

  it('sends no retry after the item has expired', async () => {
    const { client, requests } = await scene([waitFor(1.5), 200]);
    const outbox = outboxAt(await makeDatabase(), { it: { send: () => client.post('/') } });
    await outbox.add('it', 0, { id: 'a', expiresIn: '1s' });
    outbox.start();
    expect((await outbox.reaches('a', 'dead')).error.code).toBe('EXPIRED');
    expect(requests.length).toBeLessThanOrEqual(1);
  });

  it('tries alone each safe item that was in flight in a crash', async () => {
    const database = await makeDatabase();
    const inFlight = new Set();
    const company = {};
    const send = async (_data, { id }) => {
      inFlight.add(id);
      for (const each of inFlight) company[each] = Math.max(company[each] ?? 0, inFlight.size - 1);
      await sleep(20);
      inFlight.delete(id);
    };
    const outbox = outboxAt(database, { charge: { send, safeFor: '1d' }, mail: { send } });
    await Promise.all(times(3, (id) => outbox.add('charge', 0, { id: `charge ${id}` })));
    await database.sql(`UPDATE got_through_outbox SET state = 'sending', ready = 0, tries = 1, safe_for = 86400000,
      first_tried_at = added_at, due_at = 0`);
    await Promise.all(times(60, (id) => outbox.add('mail', 0, { id: `mail ${id}` })));
    await outbox.drain();
    expect((await outbox.counts()).delivered).toBe(63);
    expect(times(3, (id) => company[`charge ${id}`])).toEqual([0, 0, 0]);
    expect(Math.max(...Object.values(company))).toBeGreaterThan(3);
  });

  it('goes on with other items between those', async () => {
    const database = await makeDatabase();
    const order = [];
    const outbox = outboxAt(database, { it: { send: (name) => (order.push(name), sleep(100)), safeFor: '1d' } });
    await Promise.all(times(12, () => outbox.add('it', 'cut off')));
    await database.sql('UPDATE got_through_outbox SET crashes = 1');
    await outbox.add('it', 'other');
    await outbox.drain();
    expect([order.length, order.indexOf('other') < 8]).toEqual([13, true]);
  });

  it('does not let such an item hold the worker when it hangs', async () => {
    const database = await makeDatabase();
    const [hung, begun] = [gate(), gate()];
    const outbox = outboxAt(database, { it: { send: (hangs) => hangs && (begun.open(), hung.opened), safeFor: '1d' } });
    onTestFinished(hung.open);
    await outbox.add('it', true);
    await database.sql('UPDATE got_through_outbox SET crashes = 1');
    outbox.start();
    await begun.opened;
    await outbox.reaches((await outbox.add('it', false)).id, 'delivered');
    expect((await outbox.counts()).sending).toBe(1);
  });
});
