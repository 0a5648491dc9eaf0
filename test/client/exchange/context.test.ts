import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { clientWith, listen, scratch } from '../../support/servers.js';

const tenant = new AsyncLocalStorage();

it.each([
  ["a stream's listener", async (client, note) => once((await client.stream('/')).body.on('data', note), 'end')],
  ['onProgress', (client, note) => client.download('/', { to: join(scratch(), 'file'), onProgress: note })],
  ['classify', async (client, note) => (await client.stream('/', { classify: note })).body.toArray()],
  ['a cookie jar', (client, note) => client.get('/', { cookieJar: { getCookieString: () => '', setCookie: note } })],
  [
    "an upload's source",
    (client, note) =>
      client.put('/', {
        async *body() {
          for (let piece = 0; piece < 20; piece++) yield (note(), Buffer.alloc(200_000));
        },
      }),
  ],
])("runs %s in its own call's async context, on a connection that another call opened", async (_name, call) => {
  const server = http.createServer((request, response) =>
    request.resume().on('end', () => {
      response.writeHead(200, { 'set-cookie': 'a=1' }).write('first');
      setTimeout(() => response.end('last'), 20);
    }),
  );
  const client = clientWith({ baseUrl: await listen(server) });
  for (const name of ['a', 'b']) {
    const seen = new Set();
    await tenant.run(name, () => call(client, () => void seen.add(tenant.getStore())));
    expect([...seen]).toEqual([name]);
  }
});
