import assert from 'node:assert/strict';
import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';

const server = await startFaultServer([503, 'reset', { body: { ok: true } }]);
const { body } = await createClient({ baseUrl: server.url }).get('/health');

assert.deepEqual(body, { ok: true });
assert.equal(server.requests.length, 3);
await server.close();
