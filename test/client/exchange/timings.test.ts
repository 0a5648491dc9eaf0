import http from 'node:http';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { createClientOn } from '#src/client/create-client.js';
import { retry } from '#src/index.js';
import { systemClock } from '#src/policy/time/clock.js';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, listen, quick, scene, serve, transport, until } from '../../support/servers.js';

const own = await certificate('server');
const lookup = (_name, _options, done) => done(null, '127.0.0.1');
const named = (url) => url.replace('127.0.0.1', 'localhost');
const phases = ({ attempts }) => attempts.map(({ timings }) => Object.keys(timings).join(' '));

describe('which phases an attempt has', () => {
  it('has those of a new connection only when it makes one', async () => {
    const [plain, secure] = [await serve([200]), await serve([503, 200], { tls: own })];
    const client = clientWith({ lookup, retry: quick, tls: { ca: own.cert } });
    expect(phases(await client.get(plain.url))).toEqual(['queued connect firstByte download']);
    expect(phases(await client.get(named(secure.url)))).toEqual([
      'queued dns connect tls firstByte download',
      'queued firstByte download',
    ]);
  });

  it('keeps what a failed one finished', async () => {
    const [cut, secure, dead] = [
      await serve(['reset', 'cut-body']),
      await serve([200], { tls: own }),
      await serve([200]),
    ];
    await dead.down();
    const client = clientWith({ lookup, retry: false });
    const seen = [];
    for (const { url } of [dead, secure, cut, cut]) seen.push(...phases(await failure(client.get(named(url)))));
    expect(seen).toEqual(['queued dns', 'queued dns connect', 'queued dns connect', 'queued dns connect firstByte']);
  });

  it('counts a tunnel as connecting', async () => {
    const server = await serve([200], { tls: own });
    const proxy = http.createServer().on('connect', ({ url }, socket) => {
      const target = net.connect(Number(url.split(':')[1]), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
      for (const each of [socket, target]) each.on('error', () => {});
      socket.pipe(target).pipe(socket);
    });
    const client = clientWith({ proxy: await listen(proxy), tls: { ca: own.cert } });
    expect(phases(await client.get(server.url))).toEqual(['queued connect tls firstByte download']);
  });

  it("gains a stream's download when that ends", async () => {
    let open;
    const url = await listen(http.createServer((_request, response) => (open = response).write('a')));
    const response = await clientWith().stream(url);
    expect(phases(response)).toEqual(['queued connect firstByte']);
    open.end();
    await text(response.body);
    expect(phases(response)).toEqual(['queued connect firstByte download']);
  });

  it('has none for work that is no request, and no attempt for a stored reply', async () => {
    const error = await failure(retry(() => new Promise(() => {}), { timeout: 200, attempts: 1 }));
    expect(error.attempts).toEqual([expect.not.objectContaining({ timings: expect.anything() })]);
    const { client } = await scene([200], { cache: { ttl: '1h' } });
    expect([phases(await client.get('/')).length, phases(await client.get('/')).length]).toEqual([1, 0]);
  });
});

it('puts time in the phase where it passed, over all hops', async () => {
  let now = 0;
  let open;
  const server = http.createServer(({ url }, response) => {
    now += 100;
    if (url === '/away') response.writeHead(302, { location: '/slow', connection: 'close' }).end();
    else if (url === '/slow') (open = response).write('a');
    else response.end();
  });
  const client = createClientOn(
    { ...systemClock, now: () => now },
    {
      transport,
      baseUrl: named(await listen(server)),
      concurrency: { limit: 1 },
      lookup: (...asked) => {
        now += now === 0 ? 7 : 0;
        lookup(...asked);
      },
    },
  );
  const first = await client.stream('/away');
  const read = text(first.body);
  const second = client.get('/');
  await until(() => Object.values(client.stats())[0].queued === 1);
  now += 30;
  open.end();
  await read;
  expect((await second).attempts).toMatchObject([{ duration: 100, timings: { queued: 30, firstByte: 100 } }]);
  expect(first.attempts[0].timings).toEqual({ queued: 0, dns: 7, connect: 0, firstByte: 200, download: 30 });
  await client.close();
});
