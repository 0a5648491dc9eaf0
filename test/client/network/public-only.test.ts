import http from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { clientWith, failure, quick, scratch, times, serve } from '../../support/servers.js';

const publicOnly = { allow: ['127.0.0.2/32'] };
const refused = { name: 'NetworkError', code: 'ADDRESS_REFUSED', effect: 'none', stopReason: 'not-retryable' };

/** Two servers on one port: `inner` on 127.0.0.1, which the guard refuses, and `outer` on 127.0.0.2. */
async function twoServers(answer = (_request, response) => response.end()) {
  const start = async (host, port) => {
    const seen = { connections: 0, requests: 0, port };
    const server = http.createServer((request, response) => {
      seen.requests++;
      answer(request, response.setHeader('x-host', host));
    });
    server.on('connection', () => seen.connections++);
    onTestFinished(() => void server.close().closeAllConnections());
    await new Promise((resolve, reject) => server.on('error', reject).listen(port, host, resolve));
    return Object.assign(seen, { port: server.address().port });
  };
  const inner = await start('127.0.0.1', 0);
  const outer = await start('127.0.0.2', inner.port);
  return { inner, outer, at: (host, path = '/') => `http://${host}:${inner.port}${path}` };
}

const answering = (next) => (name, _options, done) =>
  done(
    null,
    next(name).map((address) => ({ address, family: address.includes(':') ? 6 : 4 })),
  );
const lookup = answering((name) => [name === 'outer.test' ? '127.0.0.2' : '127.0.0.1']);

function redirecting({ url }, response) {
  const { status, to } = Object.fromEntries(new URL(url, 'http://any').searchParams);
  response.writeHead(Number(status ?? 200), to && { location: to }).end();
}

describe('publicOnly', () => {
  it('refuses a literal in any spelling, and a name, with no connection and no retry', async () => {
    const { inner, at } = await twoServers();
    const client = clientWith({ publicOnly: true, lookup });
    const hosts = ['127.0.0.1', '2130706433', '0177.0.0.1', '0x7f.1', '127.1', '127.0.0.1.', '①②⑦.0.0.1', 'inner.test'];
    for (const host of [...hosts, '[::1]', '[::ffff:127.0.0.1]', '[0:0:0:0:0:ffff:7f00:1]']) {
      const error = await failure(client.post(at(host), { idempotencyKey: true }));
      expect(error, host).toMatchObject({ ...refused, attempts: [{ code: 'ADDRESS_REFUSED' }] });
    }
    expect((await failure(client.get(at('inner.test').replace('http', 'https')))).message).toContain(
      'it leads to 127.0.0.1, which is not a public address',
    );
    expect(inner.connections).toBe(0);
  });

  it('uses only the permitted addresses of a mixed answer, even when they fail', async () => {
    const { inner, outer, at } = await twoServers(redirecting);
    const client = clientWith({ publicOnly, retry: quick, lookup: answering(() => ['127.0.0.1', '127.0.0.2']) });
    await Promise.all(times(20, () => client.get(at('both.test'))));
    expect((await failure(client.get(at('both.test', '/?status=503')))).status).toBe(503);
    expect([inner.connections, outer.requests]).toEqual([0, 24]);
  });

  it('holds when a name changes its answer between attempts', async () => {
    const { inner, outer, at } = await twoServers((request) => request.socket.destroy());
    const changing = answering(() => [outer.requests === 0 ? '127.0.0.2' : '127.0.0.1']);
    const error = await failure(clientWith({ publicOnly, retry: quick, lookup: changing }).put(at('both.test')));
    expect(error).toMatchObject({ ...refused, effect: 'unknown', attempts: [{ code: 'ECONNRESET' }, {}] });
    expect(inner.connections).toBe(0);
  });

  it.each([
    [307, 'none'],
    [302, 'unknown'],
    [303, 'applied'],
  ])('checks where a %i leads, and gives the effect of the POST before it', async (status, effect) => {
    const { inner, at } = await twoServers(redirecting);
    const client = clientWith({ publicOnly, lookup });
    for (const to of [at('inner.test'), at('0x7f000001')])
      expect(await failure(client.post(at('outer.test'), { query: { status, to } }))).toMatchObject({
        ...refused,
        effect,
      });
    expect(inner.connections).toBe(0);
  });

  it('holds in fetch, streams, downloads, uploads and hedges', async () => {
    const { inner, at } = await twoServers(redirecting);
    const client = clientWith({ publicOnly, lookup });
    for (const url of [at('127.0.0.1'), at('outer.test', `/?status=307&to=${at('inner.test')}`)]) {
      expect((await failure(client.fetch(url))).cause).toMatchObject(refused);
      expect(await failure(client.stream(url))).toMatchObject(refused);
      expect(await failure(client.download(url, { to: scratch() }))).toMatchObject(refused);
      expect(await failure(client.put(url, { body: new Blob(['a']) }))).toMatchObject(refused);
      expect((await failure(client.get(url, { hedge: { after: 0 } }))).code).toBe('ADDRESS_REFUSED');
    }
    expect(inner.connections).toBe(0);
  });

  it('holds for a failover region', async () => {
    const { inner, at } = await twoServers(redirecting);
    const client = clientWith({
      publicOnly,
      lookup,
      retry: quick,
      baseUrl: at('outer.test'),
      failover: [at('b.test')],
    });
    expect(await failure(client.get('/?status=503'))).toMatchObject({ code: 'ADDRESS_REFUSED' });
    expect(inner.connections).toBe(0);
  });

  it('keeps a refused failover region from failing calls that would succeed at home', async () => {
    const home = await serve((_request, index) => (index % 5 === 0 ? 503 : 200));
    const client = clientWith({
      publicOnly: { allow: ['127.0.0.1'] },
      retry: quick,
      baseUrl: home.url,
      failover: ['http://127.0.0.3:9'],
    });
    for (let count = 0; count < 12; count++) expect((await client.get('/')).status).toBe(200);
  });

  it('counts against no breaker, limit or region', async () => {
    const { at } = await twoServers();
    const baseUrl = at('inner.test');
    const client = clientWith({ lookup, baseUrl, failover: [at('outer.test')], breaker: { consecutiveFailures: 1 } });
    for (let count = 0; count < 30; count++)
      expect(await failure(client.get('/', { publicOnly }))).toMatchObject(refused);
    expect(Object.values(client.stats())).toEqual([
      { breaker: 'closed', tokens: expect.any(Number), pausedFor: 0, inFlight: 0, queued: 0 },
    ]);
    expect((await client.get('/')).url).toBe(baseUrl);
  });

  it('takes no socket, address, request or stored reply from a call with another guard or none', async () => {
    const { inner, at } = await twoServers();
    const client = clientWith({ lookup, baseUrl: at('inner.test'), cache: { ttl: '1h' } });
    const strict = client.extend({ publicOnly: true });
    const expectRefusals = async () => {
      const errors = await Promise.all(
        [strict.get('/'), client.get('/', { publicOnly }), strict.post('/a')].map(failure),
      );
      expect(errors).toMatchObject([refused, refused, refused]);
    };
    await Promise.all([client.get('/'), strict.get('/', { publicOnly: { allow: ['127.0.0.0/8'] } }), expectRefusals()]);
    await expectRefusals();
    expect((await strict.get('/', { publicOnly: false })).cache).toBe('hit');
    expect(inner.requests).toBe(2);
  });

  it('is refused with a proxy, whichever is set first', async () => {
    const message = /publicOnly: cannot hold with a proxy/;
    const { at } = await twoServers();
    const proxy = at('127.0.0.1');
    expect(() => clientWith({ publicOnly, proxy })).toThrow(message);
    expect(() => clientWith({ publicOnly }).extend({}).extend({ proxy })).toThrow(message);
    await expect(clientWith({ proxy }).get(at('127.0.0.2'), { publicOnly })).rejects.toThrow(message);
    expect((await clientWith({ proxy }).get(at('127.0.0.2'), { publicOnly, proxy: false })).status).toBe(200);

    onTestFinished(() => void vi.unstubAllEnvs());
    for (const name of ['http_proxy', 'https_proxy', 'no_proxy']) vi.stubEnv(name, '').stubEnv(name.toUpperCase(), '');
    expect((await clientWith({ publicOnly, proxy: 'env' }).get(at('127.0.0.2'))).status).toBe(200);
    vi.stubEnv('HTTPS_PROXY', proxy);
    expect(() => clientWith({ proxy: 'env' }).extend({ publicOnly })).toThrow(message);
  });

  it.each([
    ['true', 'publicOnly: expected true, false or { allow }'],
    [{ allow: '10.0.0.0/8' }, 'publicOnly.allow: expected an array'],
    ...['10.0.0.0/33', '10/8', '010.0.0.0/8', '10.0.0.0/', 'a.test', 'fe80::1%eth0', 7].map((entry) => [
      { allow: ['::1', entry] },
      'publicOnly.allow[1]: expected an IP address or a network',
    ]),
  ])('names what is wrong with %j', (given, message) => {
    expect(() => clientWith({ publicOnly: given })).toThrow(message);
  });
});
