import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { CookieJar } from 'tough-cookie';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { readProxy } from '#src/client/transport/proxy/choice.js';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, listen, quick, scene, serve, until } from '../../support/servers.js';

const [own, user] = await Promise.all([certificate('server'), certificate('user')]);
const trusting = { retry: quick, tls: { ca: own.cert } };

describe('tls', () => {
  it('refuses an untrusted certificate once, without counting it against the server', async () => {
    const server = await serve([200], { tls: own });
    const client = clientWith({ breaker: { consecutiveFailures: 1 } });
    expect(await failure(client.post(server.url))).toMatchObject({
      name: 'NetworkError',
      effect: 'none',
      attempts: [{ verdict: 'rejected' }],
    });
    expect((await client.post(server.url, trusting)).status).toBe(200);
    expect((await failure(client.get(server.url))).message).toContain('set tls.ca');
  });

  it('takes a cut after the handshake as possibly sent', async () => {
    const server = await serve(['reset'], { tls: own });
    expect(await failure(clientWith(trusting).post(server.url))).toMatchObject({
      effect: 'unknown',
      stopReason: 'unsafe',
    });
  });

  it('shows a client certificate to the origin called, and to no other', async () => {
    const start = (redirect?) =>
      listen(
        https.createServer(
          { ...own, ca: user.cert, requestCert: true, rejectUnauthorized: false },
          (request, response) => {
            if (request.url === '/away') response.writeHead(302, { location: redirect }).end();
            else
              response
                .setHeader('content-type', 'text/plain')
                .end(request.socket.getPeerCertificate().subject?.CN ?? 'nobody');
          },
        ),
        'https',
      );
    const url = await start(await start());
    const anonymous = clientWith(trusting);
    const known = anonymous.extend({ tls: user });
    expect([
      (await known.get(url)).body,
      (await anonymous.get(url)).body,
      (await known.get(`${url}/away`)).body,
    ]).toEqual(['user', 'nobody', 'nobody']);
  });

  it("refuses a key that is not the certificate's", () => {
    expect(() => clientWith({ tls: { cert: own.cert, key: user.key } })).toThrow('do not belong together');
  });
});

/** A proxy that records what it is asked. `answer` is a status to refuse with, or 'stall'. */
async function startProxy(answer?, tls?) {
  const proxy = { asked: [], closed: 0 };
  const note = ({ method, url, headers }) => proxy.asked.push([method, url, headers['proxy-authorization']]);
  const server = tls ? https.createServer(tls) : http.createServer();
  server.on('request', (request, response) => {
    note(request);
    if (answer) return response.writeHead(answer).end();
    const { method, headers } = request;
    request.pipe(
      http.request(request.url, { method, headers, agent: false }, (reply) =>
        reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
      ),
    );
  });
  server.on('connect', (request, socket) => {
    note(request);
    socket.on('error', () => {});
    if (answer === 'stall') return socket.resume().on('end', () => proxy.closed++);
    if (answer) return socket.end(`HTTP/1.1 ${answer} No\r\n\r\n`);
    const target = net.connect(Number(request.url.split(':')[1]), '127.0.0.1', () =>
      socket.write('HTTP/1.1 200 OK\r\n\r\n'),
    );
    socket
      .on('close', () => target.destroy())
      .pipe(target.on('error', () => socket.destroy()))
      .pipe(socket);
  });
  const url = await listen(server, tls ? 'https' : 'http');
  return Object.assign(proxy, { url, withLogin: url.replace('//', '//me:p%40ss@') });
}

describe.each([
  ['an http proxy', undefined],
  ['an https proxy', own],
])('%s', (_name, tls) => {
  const login = `Basic ${btoa('me:p@ss')}`;

  it('is asked for the whole URL of an http call', async () => {
    const [proxy, server] = [await startProxy(undefined, tls), await serve([{ body: 'hi' }])];
    expect(
      (await clientWith({ ...trusting, proxy: proxy.withLogin }).post(`${server.url}/a?b=1`, { body: 'x' })).body,
    ).toBe('hi');
    expect(proxy.asked).toEqual([['POST', `${server.url}/a?b=1`, login]]);
    expect(`http://${server.requests[0].headers.host}`).toBe(server.url);
  });

  it('tunnels https calls over one connection, and its login stays with it', async () => {
    const [proxy, server] = [await startProxy(undefined, tls), await serve([200, 200, 'reset'], { tls: own })];
    const client = clientWith({ ...trusting, proxy: proxy.withLogin });
    await client.get(server.url);
    await client.get(server.url);
    expect((await failure(client.post(server.url))).effect).toBe('unknown');
    expect(proxy.asked).toEqual([['CONNECT', new URL(server.url).host, login]]);
    expect(server.requests[0].headers).not.toHaveProperty('proxy-authorization');
  });
});

describe('a proxy', () => {
  it.each([
    [407, undefined, 1],
    [407, own, 1],
    [403, own, 1],
    [502, own, 4],
  ])('that answers %i is named, and the effect is none', async (status, tls, attempts) => {
    const [proxy, server] = [await startProxy(status), await serve([200], { tls })];
    const error = await failure(clientWith({ ...trusting, proxy: proxy.url }).post(server.url));
    expect(error).toMatchObject({ code: 'PROXY_REFUSED', effect: 'none', attempts: { length: attempts } });
    expect(error.message).toContain(`refused by the proxy, which answered ${status}`);
  });

  it.each([undefined, own])('that is down is named, and is not bypassed', async (tls) => {
    const [proxy, server] = [await serve([200]), await serve([200], { tls })];
    await proxy.down();
    const error = await failure(clientWith({ ...trusting, proxy: proxy.url }).post(server.url));
    expect(error).toMatchObject({
      code: 'ECONNREFUSED',
      effect: 'none',
      message: expect.stringContaining('at the proxy'),
    });
    expect(server.connections).toBe(0);
  });

  it('that never answers CONNECT is timed out and hung up on', async () => {
    const [proxy, server] = [await startProxy('stall'), await serve([200], { tls: own })];
    const error = await failure(
      clientWith({ proxy: proxy.url, retry: false, timeout: { attempt: 500 } }).post(server.url),
    );
    expect(error).toMatchObject({ name: 'TimeoutError', effect: 'none' });
    await until(() => proxy.closed === 1);
  });

  it("does not make the server's certificate trusted", async () => {
    const [proxy, server] = [await startProxy(), await serve([200], { tls: own })];
    expect((await failure(clientWith({ proxy: proxy.url }).get(server.url))).code).toBe('DEPTH_ZERO_SELF_SIGNED_CERT');
  });

  it('is taken from the environment only when that is asked for', async () => {
    const [proxy, server] = [await startProxy(), await serve([200])];
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const [name, value] of Object.entries({
      http_proxy: proxy.url,
      https_proxy: proxy.url,
      no_proxy: 'other.test',
    }))
      vi.stubEnv(name, value);
    await clientWith().get(`${server.url}/direct`);
    await clientWith({ proxy: 'env' }).get(`${server.url}/off`, { proxy: false });
    await clientWith({ proxy: 'env' }).get(`${server.url}/on`);
    expect(proxy.asked.map(([, url]) => url)).toEqual([`${server.url}/on`]);
  });

  it.each([
    ['http://a.test', '', 'http://plain.test:1'],
    ['https://a.test', '', 'http://secure.test:2'],
    ['https://a.test', '*', undefined],
    ['https://api.a.test', 'b.test, A.test', undefined],
    ['https://a.test', '.a.test', undefined],
    ['https://xa.test', 'a.test', 'http://secure.test:2'],
    ['https://a.test', 'a.test:443', undefined],
    ['https://a.test', 'a.test:80', 'http://secure.test:2'],
    ['http://127.1.2.3', '127.0.0.0/8', undefined],
    ['http://[::1]', '::1', undefined],
  ])('for %s with NO_PROXY=%s is %s', (url, NO_PROXY, expected) => {
    const choose = readProxy('env', { HTTP_PROXY: 'http://plain.test:1', https_proxy: 'secure.test:2', NO_PROXY });
    expect(choose(new URL(url))?.url.origin).toBe(expected);
  });
});

describe('cookies', () => {
  it('merge, and are encoded only when they must be', async () => {
    const { client, requests } = await scene([200], { cookies: { a: 'x=/+', b: '1' } });
    await client.get('/', { cookies: { b: undefined, c: 'é; d=1' }, headers: { cookie: 'z=0' } });
    expect(requests[0].headers.cookie).toBe('z=0; a=x=/+; c=%C3%A9%3B%20d%3D1');
  });

  it('in a jar are kept from failures and redirects, and a bad one is ignored', async () => {
    const cookieJar = new CookieJar();
    const steps = [
      { status: 503, headers: { 'set-cookie': ['a=1', 'bad=1; Domain=other.test'] } },
      { status: 302, headers: { 'set-cookie': 'a=2', location: '/next' } },
      200,
    ];
    const { client, requests } = await scene(steps, { cookieJar });
    await client.get('/');
    expect(requests.map(({ headers }) => headers.cookie)).toEqual([undefined, 'a=1', 'a=2']);
  });
});
