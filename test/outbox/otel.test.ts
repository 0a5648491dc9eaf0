import { openTelemetry } from 'got-through/otel';
import { expect, it } from 'vitest';
import { startSdk } from '../support/otel.js';
import { scene, until } from '../support/servers.js';
import { outboxAt, sqliteDatabase } from './support/stores.js';

it('shows the backlog, its age and each unknown item, and makes a try the parent of its calls', async () => {
  const { readSpans, readMetrics } = startSdk();
  const { client } = await scene([500], openTelemetry());
  const database = sqliteDatabase();
  const outbox = outboxAt(database, { charge: { send: () => client.post('/') } }, openTelemetry());
  await outbox.add('charge', 0, { id: 'a' });
  await outbox.add('charge', 0, { delay: '1h' });
  await database.sql('UPDATE got_through_outbox SET added_at = added_at - 600000');
  outbox.start();
  await until(() => outbox.events.some(({ unknown }) => unknown === 1));

  const metrics = await readMetrics();
  const pairs = (name) =>
    metrics[`got_through.outbox.${name}`].map(({ attributes, value }) => [...Object.values(attributes), value]);
  expect(pairs('items')).toEqual([
    ['pending', 1],
    ['sending', 0],
    ['unknown', 1],
  ]);
  expect(Math.floor(pairs('oldest_age')[0][0] / 100)).toBe(6);
  expect(pairs('results')).toEqual([['charge', 'unknown', 1]]);

  const [, call, send, unknown] = readSpans();
  expect([call.name, send.name, unknown.name]).toEqual(['POST', 'outbox send charge', 'outbox unknown charge']);
  expect(call.parentSpanContext.spanId).toBe(send.spanContext().spanId);
  expect(unknown.attributes).toMatchObject({ 'got_through.outbox.id': 'a', 'error.type': 'HTTP_ERROR' });
});
