// Queues 60,000 calls behind one that never ends, and prints how many wait and why the rest were refused.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createClient } from '../../src/index.js';

const ignore = () => {};
const send = () => ({ pause: ignore, resume: ignore, abort: ignore });
const transport = { name: 'silent', createPool: () => ({ send, close: ignore }) };
const client = createClient({
  baseUrl: 'http://api.test',
  transport,
  timeout: { attempt: '1h', total: '1h' },
  concurrency: { limit: 1 },
});

const codes = new Set();
for (let index = 1; index <= 60_000; index++) {
  client.get(`/items/${index}`).catch(({ code }) => codes.add(code));
  if (index % 1000 === 0) await nextTurn();
}
console.log(JSON.stringify({ queued: client.stats()['http://api.test'].queued, codes: [...codes] }));
process.exit();
