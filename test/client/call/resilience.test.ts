import dns from 'node:dns';
import http from 'node:http';
import net from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { NetworkError } from '#src/index.js';
import { runScript } from '../../support/processes.js';
import {
  clientWith,
  failure,
  listen,
  quick,
  scene,
  scratch,
  seededRandom,
  serve,
  times,
  transport,
  until,
} from '../../support/servers.js';

const ok = { body: { ok: true } };
// Long enough that a healthy reply on a busy machine is never cut.
const timeout = { attempt: '1s' };

describe('a GET', () => {
  it.each([[[503, 503]], [['reset']], [['stall']], [['cut-body']], [['stall-body']]])(
    'recovers from %j',
    async (faults) => {
      const { client, requests } = await scene([...faults, ok], { timeout });
      expect((await client.get('/')).body).toEqual({ ok: true });
      expect(requests).toHaveLength(faults.length + 1);
    },
  );

  it('recovers from a chunked body that is cut', async () => {
    let count = 0;
    const server = http.createServer((_request, response) => {
      response
        .setHeader('content-type', 'text/plain')
        .write('first ', () => (count++ ? response.end('second') : response.socket.end()));
    });
    const { body, attempts } = await clientWith().get(await listen(server));
    expect([body, attempts[0].code]).toEqual(['first second', 'ECONNRESET']);
  });

  it.each([404, 501])('is sent once after a %i', async (status) => {
    const { client, requests } = await scene([status, ok]);
    expect(await failure(client.get('/'))).toMatchObject({ status, stopReason: 'not-retryable' });
    expect(requests).toHaveLength(1);
  });

  it('keeps the last reply and the history when attempts run out, and makes no more than those', async () => {
    const { client, requests } = await scene([500, 'reset', 502, { status: 503, body: { why: 'busy' } }]);
    const error = await failure(client.get('/'));
    expect(error.attempts.map(({ status, code }) => status ?? code)).toEqual([500, 'ECONNRESET', 502, 503]);
    expect(error.response.body).toEqual({ why: 'busy' });
    expect(requests).toHaveLength(4);
  });

  it('reads both of two Retry-After lines', async () => {
    const { client } = await scene([{ status: 429, headers: { 'retry-after': ['1', '3600'] } }]);
    expect(await failure(client.get('/'))).toMatchObject({ retryAfter: 3_600_000, stopReason: 'retry-after' });
  });

  it('reports a reply that is not HTTP', async () => {
    const url = await listen(net.createServer((socket) => socket.resume().end('nonsense\r\n\r\n')));
    expect((await failure(clientWith({ retry: false }).get(url))).message).toContain('not valid HTTP');
  });
});

describe('a POST', () => {
  it('is retried after a refused connection', async () => {
    const { client, server, requests } = await scene([ok]);
    await server.down();
    const { attempts } = await client.post('/', { json: 1, retry: () => server.up() });
    expect(attempts[0]).toMatchObject({ code: 'ECONNREFUSED', verdict: 'unavailable' });
    expect(requests).toHaveLength(1);
  });

  it('is retried after a failed DNS lookup', async () => {
    const failed = Object.assign(new Error(), { code: 'ENOTFOUND', syscall: 'getaddrinfo' });
    const lookup = vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => setImmediate(done, failed));
    onTestFinished(() => lookup.mockRestore());
    const error = await failure(clientWith({ retry: quick }).post('http://nowhere.invalid/'));
    expect(error).toBeInstanceOf(NetworkError);
    expect(error).toMatchObject({ code: 'ENOTFOUND', effect: 'none', attempts: { length: 4 } });
  });

  it.each([
    ['cut', (socket) => socket.destroy()],
    ['never answered', (socket) => socket.resume()],
  ])('is retried after a handshake that is %s', async (_name, onConnection) => {
    const url = await listen(net.createServer(onConnection), 'https');
    const error = await failure(clientWith({ retry: { ...quick, attempts: 2 }, timeout: { attempt: 200 } }).post(url));
    expect(error).toMatchObject({ effect: 'none', stopReason: 'attempts' });
  });

  it('is retried after a 429', async () => {
    const { client, requests } = await scene([429, ok]);
    await client.post('/', { json: { n: 1 } });
    expect(requests.map(({ body }) => String(body))).toEqual(['{"n":1}', '{"n":1}']);
  });

  it.each([
    ['the option', { idempotencyKey: true }, 'idempotency-key'],
    ['a header', { headers: { 'Idempotency-Key': 'k' } }, 'idempotency-key'],
    ['another header name', { idempotencyKey: 'k', idempotencyHeader: 'X-Once' }, 'x-once'],
    [
      'beforeAttempt, even anew each time',
      { beforeAttempt: ({ headers, attempt }) => (headers['Idempotency-Key'] = `k${attempt}`) },
      'idempotency-key',
    ],
  ])('is retried under one key when that is set by %s', async (_name, options, header) => {
    const { client, requests } = await scene(['reset', 502, ok]);
    await client.post('/', options);
    expect(requests[0].headers[header]).toBeTruthy();
    expect(requests.map(({ headers }) => headers[header])).toEqual(times(3, () => requests[0].headers[header]));
  });

  it('gets a key of its own from a client with idempotencyKey: true', async () => {
    const { client, requests } = await scene([ok], { idempotencyKey: true });
    await Promise.all([client.post('/'), client.post('/')]);
    expect(requests[0].headers['idempotency-key']).not.toBe(requests[1].headers['idempotency-key']);
  });

  it.each([
    ['reset', 'unknown'],
    ['stall', 'unknown'],
    [502, 'unknown'],
    ['cut-body', 'applied'],
  ])('is sent once after %s, and the error says why and what to set', async (fault, effect) => {
    const { client, requests } = await scene([fault, ok], { timeout });
    const error = await failure(client.post('/', { json: {} }));
    expect(error).toMatchObject({ effect, stopReason: 'unsafe' });
    expect(error.message).toMatch(/acted on it\. Set idempotencyKey or idempotent/);
    expect(requests).toHaveLength(1);
  });

  it('is sent once when a reused socket is reset', async () => {
    const { client, server, requests } = await scene([ok, 'reset', ok]);
    await client.get('/');
    expect((await failure(client.post('/'))).effect).toBe('unknown');
    expect([server.connections, requests.length]).toEqual([1, 2]);
  });

  it('lets idempotent override both the method and a key', async () => {
    const { client } = await scene([500]);
    const errors = await Promise.all(
      [client.post('/', { idempotent: true }), client.put('/', { idempotent: false, idempotencyKey: true })].map(
        failure,
      ),
    );
    expect(errors.map(({ stopReason }) => stopReason)).toEqual(['attempts', 'unsafe']);
  });
});

describe('with default options, many calls', () => {
  const defaults = { retry: undefined };
  const succeeded = async (calls) =>
    (await Promise.allSettled(calls)).filter(({ status }) => status === 'fulfilled').length;

  it('succeed 99.5% of the time when a fifth of attempts fail', async () => {
    const random = seededRandom(2);
    const fates = times(1000, () => times(4, () => (random() < 0.2 ? 503 : 200)));
    const { client } = await scene(({ url }) => fates[url.slice(1)].shift(), defaults);
    const calls = [];
    for (let index = 0; index < 1000; index++) {
      calls.push(
        client.get(`/${index}`).then(
          () => 1,
          () => 0,
        ),
      );
      if (index % 50 === 49) await until(() => fates[index].length < 4);
    }
    expect((await Promise.all(calls)).reduce((sum, each) => sum + each)).toBeGreaterThanOrEqual(995);
  });

  it('all succeed when 50 fail once together', async () => {
    const held = [];
    const failTogether = () => new Promise((resolve) => held.push(resolve) === 50 && held.forEach((each) => each(503)));
    const { client } = await scene((_request, index) => (index < 50 ? failTogether() : 200), defaults);
    expect(await succeeded(times(50, () => client.get('/')))).toBe(50);
  });

  it('into an outage mostly never reach the server', async () => {
    const { client, requests } = await scene([503], defaults);
    const calls = [];
    for (let batch = 0; batch < 100; batch++) {
      calls.push(...times(10, () => failure(client.get('/'))));
      await until(() => client.stats()[Object.keys(client.stats())[0]].inFlight === 0);
    }
    await Promise.all(calls);
    expect(requests.length).toBeLessThanOrEqual(200);
  });

  it('to a dead host do not block a healthy one', async () => {
    const [dead, healthy] = [await serve(['reset']), await serve([ok])];
    const client = clientWith({ retry: false, breaker: { openFor: '1h' } });
    await succeeded(times(30, () => client.get(dead.url)));
    expect((await failure(client.get(dead.url))).code).toBe('CIRCUIT_OPEN');
    expect((await client.get(healthy.url)).status).toBe(200);
  });
});

describe('connections', () => {
  it('are reused, also after error bodies and redirects', async () => {
    const { client, server } = await scene([
      { status: 500, body: 'x'.repeat(50_000) },
      { status: 302, headers: { location: '/b' }, body: 'moved' },
      ok,
    ]);
    await client.get('/');
    await client.extend({ timeout: '5s' }).get('/');
    expect(server.connections).toBe(1);
  });

  it.each([
    ['a server that would keep them', 0],
    ["a server's Keep-Alive hint", 2000],
  ])('are closed by us when idle, given %s', async (_name, keepAliveTimeout) => {
    const hint = keepAliveTimeout ? `keep-alive: timeout=${keepAliveTimeout / 1000}\r\n` : '';
    let closed = false;
    const server = net.createServer((socket) =>
      socket
        .on('data', () => socket.write(`HTTP/1.1 204 No Content\r\n${hint}\r\n`))
        .on('close', () => (closed = true)),
    );
    await clientWith().get(await listen(server));
    expect(await until(() => closed)).toBe(true);
  });

  it('do not keep a process alive, though a backoff does', async () => {
    const server = await serve([503, ok]);
    const { stdout } = await runScript(`
      import { createClient } from 'got-through';
      import { undiciTransport } from 'got-through/undici';
      const client = createClient({ transport: ${transport ? 'undiciTransport()' : 'undefined'} });
      const { attempts } = await client.get('${server.url}', { retry: () => ({ retry: true, wait: 300 }) });
      await new Promise(setImmediate);
      console.log(attempts.length, process.getActiveResourcesInfo().filter((name) => /TCP|Timeout/.test(name)));
    `);
    expect(stdout).toBe('2 []\n');
  });
});

describe('close', () => {
  it('lets calls under way finish, and refuses new ones, in descendants too', async () => {
    const { client } = await scene([503, { delay: 20, ...ok }]);
    const child = client.extend({});
    const order = [];
    await Promise.all([
      child.get('/').then(() => order.push('call')),
      client[Symbol.asyncDispose]().then(() => order.push('closed')),
    ]);
    expect(order).toEqual(['call', 'closed']);
    expect(await failure(child.post('/'))).toMatchObject({ code: 'CLIENT_CLOSED', effect: 'none' });
  });

  it('waits for every kind of call that began before it', async () => {
    const { client } = await scene([ok]);
    const calls = [
      client.stream('/'),
      client.fetch('/'),
      client.download('/a', { to: scratch() }),
      client.get('/', { charset: 'big5' }),
    ];
    await client.close();
    expect((await Promise.all(calls)).map(({ status, saved }) => status ?? saved)).toEqual([200, 200, true, 200]);
  });

  it("lets go of a descendant's store", async () => {
    const close = vi.fn();
    const client = clientWith();
    const child = client.extend({}).extend({ store: { link: () => ({ close }) } });
    await client.close();
    expect(close).toHaveBeenCalledOnce();
    await child.close();
    expect(close).toHaveBeenCalledOnce();
  });

  it('closes the sockets of the client that owns them', async () => {
    const server = http.createServer((_request, response) => response.end());
    const sockets = [];
    server.on('connection', (socket) => sockets.push(socket));
    const client = clientWith({ baseUrl: await listen(server) });
    await client.get('/');
    await client.extend({}).close();
    await client.get('/');
    expect(sockets).toHaveLength(1);
    await client.close();
    await vi.waitUntil(() => sockets[0].destroyed, { timeout: 3000 });
  });
});
