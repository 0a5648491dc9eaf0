import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, it, onTestFinished } from 'vitest';
import { clientWith } from '../../support/servers.js';

/** A server on a thread of its own, which answers when this one has begun to block. */
async function startServer() {
  const flags = new Int32Array(new SharedArrayBuffer(8));
  const source = `
    const { parentPort, workerData: flags } = require('node:worker_threads');
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/at-once') return response.end('done');
      parentPort.postMessage('asked');
      Atomics.wait(flags, 0, 0, 20000);
      response.end('done', () => (Atomics.store(flags, 1, 1), Atomics.notify(flags, 1)));
    }).listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));`;
  const worker = new Worker(source, { eval: true, workerData: flags });
  onTestFinished(() => worker.terminate());
  const [port] = await once(worker, 'message');
  const letAnswer = () => (Atomics.store(flags, 0, 1), Atomics.notify(flags, 0), Atomics.wait(flags, 1, 0, 20_000));
  return { baseUrl: `http://127.0.0.1:${port}`, asked: once(worker, 'message'), letAnswer };
}

const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

it.each([{ attempt: 1000 }, { total: 1000 }])(
  'takes a reply that came while the process blocked past %j',
  async (timeout) => {
    const { baseUrl, asked, letAnswer } = await startServer();
    const call = clientWith({ baseUrl, timeout }).post('/', { responseType: 'text' });
    await asked;
    await new Promise((resolve) => setImmediate(() => resolve([letAnswer(), block(1100)])));
    expect((await call).body).toBe('done');
  },
);

it('gives the server its time if the process blocked before the request could leave', async () => {
  const { baseUrl } = await startServer();
  const client = clientWith({ baseUrl, timeout: { attempt: 1000 }, retry: false });
  const [call] = await new Promise((resolve) => setImmediate(() => resolve([client.post('/at-once'), block(1100)])));
  expect((await call).status).toBe(200);
});
