import { randomBytes } from 'node:crypto';
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CookieJar } from 'tough-cookie';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { startNginx } from '../../support/front-servers.js';
import { freePort, isInstalled, startProgram } from '../../support/processes.js';
import { clientWith, failure, listen, quick, scratch, serve } from '../../support/servers.js';

const [own, user] = await Promise.all([certificate('server'), certificate('user')]);
const folder = mkdtempSync(join(tmpdir(), 'got-through-'));
const programs = [];

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

afterAll(async () => {
  await Promise.all(programs.map(({ stop }) => stop()));
  rmSync(folder, { recursive: true });
});

describe.skipIf(!isInstalled('httpbin', '/usr/bin/python3', '-c', 'import httpbin'))('httpbin', () => {
  let baseUrl;
  const api = (options = {}) => clientWith({ baseUrl, retry: quick, ...options });
  beforeAll(async () => {
    const port = await freePort();
    programs.push(
      await startProgram(port, '/usr/bin/python3', '-c', `from httpbin import app; app.run('127.0.0.1', ${port})`),
    );
    baseUrl = `http://127.0.0.1:${port}`;
  });

  it('understands our query, JSON, form and multipart', async () => {
    const body = new FormData();
    body.set('field', 'é');
    body.set('file', new Blob(['content']), 'a.txt');
    expect((await api().post('/post', { query: { a: ['é', 'b c'] }, json: { b: 1 } })).body).toMatchObject({
      args: { a: ['é', 'b c'] },
      json: { b: 1 },
    });
    expect((await api().put('/put', { form: { a: 'x+y &' } })).body.form).toEqual({ a: 'x+y &' });
    expect((await api().post('/post', { body })).body).toMatchObject({
      form: { field: 'é' },
      files: { file: 'content' },
    });
  });

  it.each([
    ['/gzip', { gzipped: true }],
    ['/deflate', { deflated: true }],
    ['/brotli', { brotli: true }],
    ['/basic-auth/me/secret', { authenticated: true }],
    ['/cookies/set?a=1', { cookies: { a: '1' } }],
    ['/relative-redirect/3', { args: {} }],
  ])('answers %s', async (path, body) => {
    expect(
      (await api({ auth: { username: 'me', password: 'secret' }, cookieJar: new CookieJar() }).get(path)).body,
    ).toMatchObject(body);
  });

  it('has its failures retried, and its ETag used', async () => {
    expect((await failure(api().get('/status/503'))).attempts).toHaveLength(4);
    const client = api({ cache: { ttl: 0 } });
    expect([(await client.get('/etag/a')).cache, (await client.get('/etag/a')).cache]).toEqual(['miss', 'revalidated']);
  });
});

describe.skipIf(!isInstalled('nginx', 'nginx', '-v'))('nginx', () => {
  const content = randomBytes(2_000_000);
  let port, securePort;
  beforeAll(async () => {
    [port, securePort] = [await freePort(), await freePort()];
    chmodSync(folder, 0o755);
    file('big.bin', content);
    file('feed.json', JSON.stringify({ text: 'a'.repeat(5000) }));
    const config = `root ${folder}; types { application/json json; } gzip on; gzip_types application/json;
        server { listen 127.0.0.1:${port}; }
        server { listen 127.0.0.1:${securePort} ssl; ssl_verify_client on; ssl_client_certificate ${file('user.pem', user.cert)};
          ssl_certificate ${file('cert.pem', own.cert)}; ssl_certificate_key ${file('key.pem', own.key)}; }`;
    programs.push(await startNginx(securePort, config));
  });

  it('resumes a download that is cut on the way', async () => {
    const cutter = net.createServer((socket) => {
      const upstream = net.connect(port, '127.0.0.1');
      let passed = 0;
      socket
        .on('error', () => {})
        .on('close', () => upstream.destroy())
        .pipe(upstream);
      upstream.on(
        'data',
        (chunk) =>
          socket.writableEnded || ((passed += chunk.length) > 300_000 ? socket.end(chunk) : socket.write(chunk)),
      );
    });
    const { path, attempts } = await clientWith({ retry: quick }).download(`${await listen(cutter)}/big.bin`, {
      to: scratch(),
    });
    expect(readFileSync(path).equals(content)).toBe(true);
    expect(attempts.slice(0, 5).map(({ status }) => status)).toEqual([200, 206, 206, 206, 206]);
  });

  it('revalidates a compressed feed', async () => {
    const client = clientWith({ baseUrl: `http://127.0.0.1:${port}`, cache: { ttl: 0 } });
    // nginx weakens the ETag of what it compresses.
    expect((await client.get('/feed.json')).headers.etag).toMatch(/^W\//);
    expect(await client.get('/feed.json')).toMatchObject({ cache: 'revalidated', body: { text: 'a'.repeat(5000) } });
  });

  it('accepts our client certificate, and refuses without it', async () => {
    const client = clientWith({ baseUrl: `https://127.0.0.1:${securePort}`, tls: { ca: own.cert } });
    expect((await client.head('/feed.json', { tls: user })).status).toBe(200);
    expect((await failure(client.head('/feed.json'))).status).toBe(400);
  });
});

describe.skipIf(!isInstalled('tinyproxy', 'tinyproxy', '-v'))('tinyproxy', () => {
  let port;
  beforeAll(async () => {
    port = await freePort();
    programs.push(
      await startProgram(
        port,
        'tinyproxy',
        '-d',
        '-c',
        file('tinyproxy.conf', `Port ${port}\nListen 127.0.0.1\nBasicAuth me secret\n`),
      ),
    );
  });

  it.each([
    ['http', undefined],
    ['https', own],
  ])('carries %s with a login, and refuses without', async (_name, tls) => {
    const server = await serve([503, { body: 'hi' }], { tls });
    const client = clientWith({ baseUrl: server.url, retry: quick, tls: { ca: own.cert } });
    expect((await client.put('/', { json: 1, proxy: `http://me:secret@127.0.0.1:${port}` })).body).toBe('hi');
    expect(await failure(client.post('/', { proxy: `http://127.0.0.1:${port}` }))).toMatchObject({
      code: 'PROXY_REFUSED',
      effect: 'none',
    });
    expect(server.requests).toHaveLength(2);
  });
});
