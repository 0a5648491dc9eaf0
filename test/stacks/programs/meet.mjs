// `import` and `require` in one process. The argument says how many copies of the library that should load.
import assert from 'node:assert/strict';
import required from '../entries.cjs';
import { entries as imported } from '../entries.mjs';
import scenario from '../scenario.cjs';

const { failureOf, withServer } = scenario;

async function meet(one, other) {
  const { CallError, HttpError, NetworkError, retry } = other['got-through'];
  const { PostmarkError } = other['got-through/postmark'];
  await withServer(one, [404], async (client) => {
    const error = await failureOf(client.get('/'));
    const found = [CallError, HttpError, NetworkError, PostmarkError].map((Class) => error instanceof Class);
    assert.deepEqual(found, [true, true, false, false]);
  });
  await withServer(one, [{ status: 422, body: { ErrorCode: 300, Message: 'No' } }], async (_client, { url }) => {
    const postmark = one['got-through/postmark'].createPostmark({ serverToken: 't', baseUrl: url });
    assert.ok((await failureOf(postmark.getServer())) instanceof PostmarkError);
  });
  await withServer(one, ['reset'], async (client, server) => {
    const options = { backoff: { initial: 1 } };
    await failureOf(retry(() => client.post('/').catch(() => Promise.reject(new Error('Hidden.'))), options));
    assert.equal(server.requests.length, 1, 'retry() repeated a write of the other copy');
  });
  await withServer(one, ['reset'], async (client) => {
    const error = await failureOf(client.get('/', { idempotent: false }));
    let runs = 0;
    await failureOf(retry(() => (runs++, Promise.reject(error)), { backoff: { initial: 1 } }));
    assert.equal(runs, 1, "retry() took the other copy's error of an unsafe GET for a safe one");
  });
}

async function callIdOf(entries) {
  let id;
  await withServer(entries, [200], (client) => client.get('/', { onEvent: ({ callId }) => (id ??= callId) }));
  return id;
}

async function main() {
  for (const name of Object.keys(imported)) {
    const isSame = Object.keys(imported[name]).every((key) => imported[name][key] === required.entries[name][key]);
    assert.equal(isSame ? '1' : '2', process.argv[2], `copies of ${name}`);
  }
  assert.notEqual(await callIdOf(imported), await callIdOf(required.entries));
  await meet(imported, required.entries);
  await meet(required.entries, imported);
  console.log('The scenario passed.');
}

main();
