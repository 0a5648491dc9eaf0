import { writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished, vi } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, quick, scratch, serve } from '../../support/servers.js';

const baseUrl = 'http://daemon.test';

async function onSocket(server, socketPath = join(scratch(), 's')) {
  onTestFinished(() => void server.close().closeAllConnections());
  await new Promise((resolve) => server.listen(socketPath, resolve));
  return socketPath;
}

const saying = (word) => (_request, response) => response.setHeader('content-type', 'text/plain').end(word);

it('sends calls, fetches and streams over one connection, with no lookup', async () => {
  const server = http.createServer(async (request, response) =>
    saying(`${request.headers.host} ${request.url} ${await text(request)}`)(request, response),
  );
  const [lookup, connected] = [vi.fn(), vi.fn()];
  const client = clientWith({ baseUrl, lookup, socketPath: await onSocket(server.on('connection', connected)) });
  expect((await client.post('/a?b', { body: 'c' })).body).toBe('daemon.test /a?b c');
  expect(await (await client.fetch(`${baseUrl}/f`)).text()).toBe('daemon.test /f ');
  expect(await text((await client.stream('/s')).body)).toBe('daemon.test /s ');
  expect([lookup.mock.calls.length, connected.mock.calls.length]).toEqual([0, 1]);
});

it("checks a certificate against the URL's host", async () => {
  const own = await certificate('server');
  const client = clientWith({
    tls: { ca: own.cert },
    socketPath: await onSocket(https.createServer(own, saying('a'))),
  });
  expect((await client.get('https://localhost')).body).toBe('a');
  expect((await failure(client.get('https://daemon.test'))).code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
});

it('keeps the connections and stored replies of two sockets and the network apart', async () => {
  const [one, two] = [await onSocket(http.createServer(saying('1'))), await onSocket(http.createServer(saying('2')))];
  const client = clientWith({ baseUrl: (await serve([{ body: '3' }])).url, socketPath: one, cache: { ttl: '1h' } });
  const bodies = [];
  for (const socketPath of [undefined, two, false, one]) bodies.push((await client.get('/', { socketPath })).body);
  expect(bodies).toEqual(['1', '2', '3', '1']);
});

it("does not let one socket's outage stop another", async () => {
  const client = clientWith({ baseUrl, retry: false, breaker: { consecutiveFailures: 1 } });
  const [dead, live] = [join(scratch(), 's'), await onSocket(http.createServer(saying('a')))];
  await failure(client.get('/', { socketPath: dead }));
  expect((await client.get('/', { socketPath: live })).body).toBe('a');
  expect(client.stats()[`${baseUrl} unix:${dead}`].breaker).toBe('open');
});

it('follows a redirect within the origin, and none that leaves it', async () => {
  const other = await serve([200]);
  const places = { '/in': '/end', '/out': other.url };
  const server = http.createServer(({ url }, response) =>
    response.writeHead(places[url] ? 302 : 200, { location: places[url] ?? '' }).end(),
  );
  const client = clientWith({ baseUrl, socketPath: await onSocket(server) });
  expect((await client.get('/in')).url).toBe(`${baseUrl}/end`);
  expect(await failure(client.get('/out'))).toMatchObject({
    code: 'BAD_REDIRECT',
    message: expect.stringContaining('socketPath'),
  });
  expect(other.connections).toBe(0);
});

it('says that a socket is missing or dead, and retries a POST until it is there', async () => {
  const folder = scratch();
  const client = clientWith({ baseUrl, retry: quick, breaker: false, socketPath: join(folder, 's') });
  expect(await failure(client.post('/'))).toMatchObject({
    code: 'ENOENT',
    effect: 'none',
    message: expect.stringContaining(`socketPath "${folder}/s" does not exist`),
  });
  writeFileSync(join(folder, 'file'), '');
  expect((await failure(client.post('/', { socketPath: join(folder, 'file') }))).message).toContain('socketPath "');
  const retry = async () => void (await onSocket(http.createServer(saying('a')), join(folder, 's')));
  expect((await client.post('/', { retry })).attempts).toHaveLength(2);
});

it('does not repeat a POST that is cut', async () => {
  const cut = vi.fn((request) => request.socket.destroy());
  const error = await failure(clientWith({ baseUrl, socketPath: await onSocket(http.createServer(cut)) }).post('/'));
  expect([error.effect, cut.mock.calls.length]).toEqual(['unknown', 1]);
});

it.each([
  [{ proxy: 'http://127.0.0.1:1' }, 'socketPath: cannot be used with a proxy'],
  [{ failover: ['http://other.test'] }, 'socketPath: cannot be used with failover'],
  [{ publicOnly: true }, 'publicOnly: cannot be used with socketPath'],
])('is refused with %j, whichever is set first', (other, message) => {
  const socketPath = join(scratch(), 's');
  expect(() => clientWith({ baseUrl, socketPath }).extend(other)).toThrow(message);
  expect(() => clientWith({ baseUrl, ...other }).extend({ socketPath })).toThrow(message);
});

it.each([
  ['', 'expected the path of a socket'],
  ['a\0b', 'expected the path of a socket'],
  [8080, 'expected the path of a socket'],
  ['unix:///run/a.sock', 'not a URL'],
  ['a'.repeat(108), 'is longer'],
])('names what is wrong with %j', (socketPath, message) => {
  expect(() => clientWith({ socketPath })).toThrow(message);
});
