// Holds the installed package to its promises on whichever runtime runs this file: `node`, `deno run -A` or `bun`.
// It tries both transports, or those named as arguments, and needs `openssl`. Its servers are on loopback, and read
// raw sockets so that they count what really arrives.
import assert from 'node:assert/strict';
import { Buffer } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { pathToFileURL } from 'node:url';
import { createClient } from 'got-through';

const folder = mkdtempSync(join(tmpdir(), 'got-through-'));
const quick = { backoff: { initial: 1, max: 5 } };
const toLoopback = (_name, _options, done) => done(null, '127.0.0.1');
const cleanups = [];

function certificate(name) {
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' });
  const names = `-subj /CN=${name} -addext subjectAltName=DNS:api.test,IP:127.0.0.1`;
  const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
  const signer = name === 'ca' ? '' : ' -CA ca.cert -CAkey ca.key -addext basicConstraints=CA:false';
  openssl(`req -x509 ${key} ${names} -out ${name}.cert${signer}`);
  openssl(`pkcs12 -export -in ${name}.cert -inkey ${name}.key -passout pass:word -out ${name}.pfx`);
  const read = (ending) => readFileSync(join(folder, `${name}.${ending}`));
  return { pem: { cert: read('cert'), key: read('key') }, pfx: read('pfx') };
}
const [{ pem: authority }, own, user] = ['ca', 'server', 'user'].map(certificate);
const ca = authority.cert;

const reply = (status, body = '', head = '') =>
  `HTTP/1.1 ${status} X\r\ncontent-type: text/plain\r\ncontent-length: ${body.length}\r\n${head}\r\n${body}`;
const faults = {
  close: (socket) => socket.destroy(),
  end: (socket) => socket.end(),
  reset: (socket) => (socket.encrypted ? socket.destroy() : socket.resetAndDestroy()),
  'cut-body': (socket) => socket.end(reply(200, 'whole').slice(0, -2)),
  stall: () => {},
};

/** Each request gets the next step, and the last repeats: a status, a fault's name, or a function of the socket. */
async function serve(steps, { secure, at = { host: '127.0.0.1', port: 0 } } = {}) {
  const seen = { requests: [], connections: 0, open: new Set() };
  const speak = (socket) => {
    let input = '';
    socket.on('error', () => {});
    socket.on('data', function read(chunk) {
      input += chunk.toString('latin1');
      const start = input.indexOf('\r\n\r\n') + 4;
      const head = input.slice(0, start);
      const length = Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0);
      if (start < 4 || input.length < start + length) return;
      if (/transfer-encoding/i.test(head) && !input.endsWith('0\r\n\r\n')) return;
      const step = steps[Math.min(seen.requests.push(input), steps.length) - 1];
      input = '';
      if (head.startsWith('CONNECT')) socket.off('data', read);
      if (typeof step === 'number') socket.write(reply(step, 'ok'));
      else (faults[step] ?? step)(socket, head);
    });
  };
  const server = secure ? tls.createServer({ ...own.pem, ...secure }, speak) : net.createServer(speak);
  server.on('connection', (socket) => {
    seen.connections++;
    seen.open.add(socket.on('close', () => seen.open.delete(socket)));
  });
  await new Promise((resolve, reject) => server.on('error', reject).listen(at, resolve));
  const close = () => {
    server.close();
    for (const socket of seen.open) socket.destroy();
  };
  cleanups.push(close);
  const { port } = server.address();
  const on = (host) => `${secure ? 'https' : 'http'}://${host}:${port}`;
  return Object.assign(seen, { port, on, url: on('127.0.0.1'), close });
}

function tunnel(socket, head) {
  const port = Number(/:(\d+) /.exec(head)[1]);
  const target = net.connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
  cleanups.push(() => target.destroy());
  socket.pipe(target.on('error', () => socket.destroy())).pipe(socket);
}

async function fails(call, expected) {
  const error = await call.then(
    () => assert.fail('The call succeeded.'),
    (thrown) => thrown,
  );
  const found = Object.fromEntries(Object.keys(expected).map((name) => [name, error[name]]));
  assert.deepEqual(found, expected, `${JSON.stringify(found)}: ${error.message}`);
}

async function until(condition) {
  while (!condition()) await sleep(5);
}

const bodies = {
  'no body': () => ({}),
  JSON: () => ({ json: { amount: 1 } }),
  'a large body': () => ({ body: Buffer.alloc(400_000, 'a') }),
  'a stream': () => ({ body: () => Readable.from(['a', 'b']) }),
};

/** Each gets a function that makes a client. */
const checks = {
  async 'a call is retried, on one connection'(client) {
    const server = await serve([503, 200]);
    const { body, attempts } = await client().get(server.url);
    assert.deepEqual([body, server.requests.length, server.connections], ['ok', 2, 1]);
    const phases = attempts.map(({ timings }) => Object.keys(timings).join(' '));
    assert.deepEqual(phases, ['queued connect firstByte download', 'queued firstByte download']);
  },

  async 'a burst, a fetch, a stream and a download arrive'(client) {
    const large = 'a'.repeat(2_000_000);
    const [small, big] = [await serve([200]), await serve([(socket) => socket.write(reply(200, large))])];
    const api = client();
    for (let round = 0; round < 3; round++) await Promise.all(Array.from({ length: 30 }, () => api.post(small.url)));
    assert.equal(small.requests.length, 90);
    assert.equal((await (await api.fetch(big.url)).text()).length, large.length);
    assert.equal((await text((await api.stream(big.url)).body)).length, large.length);
    const saved = await api.download(big.url, { to: join(folder, 'saved'), onConflict: 'overwrite' });
    assert.equal(saved.bytes, large.length);
  },

  async 'a safe request that is cut is sent once for each attempt'(client) {
    const server = await serve([200, 'close', 'reset', 200]);
    const api = client();
    await api.get(server.url);
    assert.deepEqual([(await api.get(server.url)).attempts.length, server.requests.length], [3, 4]);
  },

  async 'a POST that is refused has no effect, and is retried'(client) {
    const server = await serve([200]);
    server.close();
    await fails(client().post(server.url), { code: 'ECONNREFUSED', effect: 'none', stopReason: 'attempts' });
  },

  async 'a POST after the server has closed an idle connection arrives once'(client) {
    const server = await serve([(socket) => socket.end(reply(200)), 200]);
    const api = client();
    await api.get(server.url);
    await until(() => server.open.size === 0);
    await api.post(server.url);
    assert.equal(server.requests.length, 2);
  },

  async 'a POST whose reply is cut is not repeated'(client) {
    const server = await serve(['cut-body']);
    await fails(client().post(server.url), { name: 'NetworkError', effect: 'applied' });
    assert.equal(server.requests.length, 1);
  },

  async 'a timeout or an abort ends a POST and its connection'(client) {
    const server = await serve([200, 'stall']);
    const api = client();
    await api.get(server.url);
    const controller = new AbortController();
    const aborted = fails(api.post(server.url, { signal: controller.signal }), { code: 'ABORTED', effect: 'unknown' });
    await until(() => server.requests.length === 2);
    controller.abort();
    await aborted;
    await fails(api.post(server.url, { timeout: 500 }), { name: 'TimeoutError', effect: 'unknown' });
    await until(() => server.open.size === 0);
    assert.equal(server.requests.length, 3);
  },

  async 'a POST that ends before it has a connection is never sent'(client) {
    const server = await serve([200]);
    let answer;
    const api = client({ lookup: (_name, _options, done) => (answer = done) });
    await fails(api.post(server.on('api.test'), { timeout: 300 }), { name: 'TimeoutError', effect: 'none' });
    answer(null, '127.0.0.1');
    await api.get(server.url);
    assert.deepEqual([server.requests.length, server.connections], [1, 1]);
  },

  async 'lookup gives the addresses, and the next is tried'(client) {
    const server = await serve([200]);
    const lookup = (_name, _options, done) => done(null, [{ address: '127.0.0.2' }, { address: '127.0.0.1' }]);
    assert.equal((await client({ lookup }).post(server.on('api.test'))).attempts.length, 1);
    assert.match(server.requests[0], /host: api\.test:/i);
  },

  async 'publicOnly holds for literals, names, mixed answers and redirects'(client) {
    for (const secure of [undefined, { ca }]) {
      const inner = await serve([200], { secure });
      const away = (socket) => socket.write(reply(307, '', `location: ${inner.on('inner.test')}\r\n`));
      const outer = await serve([200, away], { secure, at: { host: '127.0.0.2', port: inner.port } });
      const both = [{ address: '127.0.0.1' }, { address: '127.0.0.2' }];
      const lookup = (name, _options, done) => done(null, name === 'api.test' ? both : '127.0.0.1');
      const api = client({ lookup, publicOnly: { allow: ['127.0.0.2/32'] } });
      const refused = { code: 'ADDRESS_REFUSED', effect: 'none' };
      await api.post(inner.on('api.test'));
      for (const host of ['api.test', 'inner.test', '127.0.0.1', '0x7f.1', '2130706433', '[::ffff:127.0.0.1]', '[::1]'])
        await fails(api.post(inner.on(host)), refused);
      await fails(client({ lookup: undefined, publicOnly: true }).post(inner.on('localhost')), refused);
      assert.deepEqual([inner.connections, outer.requests.length], [0, 2]);
    }
  },

  async 'publicOnly lets fetch read no file'(client) {
    await fails(client({ publicOnly: true }).fetch(pathToFileURL(join(folder, 'ca.cert'))), { name: 'TypeError' });
  },

  async 'socketPath takes the place of the network'(client) {
    for (const secure of [undefined, { ca }]) {
      const socketPath = join(mkdtempSync(join(folder, 's')), 's');
      const [network, api] = [await serve([200], { secure }), client({ socketPath })];
      await fails(api.post(network.url, { retry: false }), { code: 'ENOENT', effect: 'none' });
      const local = await serve([200, 'close'], { secure, at: { path: socketPath } });
      await api.post(network.on('api.test'));
      await fails(api.post(network.on('api.test')), { effect: 'unknown' });
      assert.deepEqual([local.requests.length, network.connections], [2, 0]);
    }
  },

  async "the runtime's own proxy setting changes no request"(client) {
    const [server, secure, proxy] = [await serve([200]), await serve([200], { secure: {} }), await serve([tunnel])];
    const theirs = await serve([502]);
    const url = theirs.on('name:word@127.0.0.1');
    const restore = http.setGlobalProxyFromEnv?.({ HTTP_PROXY: url, HTTPS_PROXY: url });
    if (restore) cleanups.push(restore);
    await client({ publicOnly: { allow: ['127.0.0.1'] } }).post(server.on('api.test'));
    await client({ proxy: proxy.url }).post(secure.url);
    for (const request of [...server.requests, ...proxy.requests]) assert.doesNotMatch(request, /proxy-|http:/i);
    assert.deepEqual([proxy.requests.length, theirs.connections], [1, 0]);
  },

  async 'a certificate is checked against tls.ca and the name'(client) {
    const server = await serve([200], { secure: {} });
    const refused = { name: 'NetworkError', effect: 'none', stopReason: 'not-retryable' };
    assert.equal((await client().post(server.on('api.test'))).body, 'ok');
    assert.equal((await client().post(server.url)).body, 'ok');
    await fails(client({ tls: undefined }).post(server.url), refused);
    await fails(client().post(server.on('other.test')), refused);
    assert.equal(server.requests.length, 2);
  },

  async 'a client certificate is shown, as PEM or pfx, to the origin called alone'(client) {
    const secure = { ca, requestCert: true, rejectUnauthorized: false };
    const name = (socket) => socket.write(reply(200, socket.getPeerCertificate()?.subject?.CN ?? 'nobody'));
    const other = await serve([name], { secure });
    const away = (socket) => socket.write(reply(302, '', `location: ${other.url}\r\n`));
    for (const identity of [user.pem, { pfx: user.pfx, passphrase: 'word' }]) {
      const [server, api] = [await serve([name, name, away], { secure }), client()];
      const names = [];
      for (const tls of [identity, undefined, identity]) names.push((await api.get(server.url, { tls })).body);
      assert.deepEqual(names, ['user', 'nobody', 'nobody']);
    }
    assert.throws(() => client({ tls: { pfx: user.pfx, passphrase: 'wrong' } }), /tls\.pfx/);
  },

  async 'a proxy carries http and https, and a POST that is cut behind it is not repeated'(client) {
    for (const secure of [undefined, {}]) {
      const [server, proxy] = [await serve([200, 'close'], { secure: {} }), await serve([200, tunnel], { secure })];
      const api = client({ proxy: proxy.on('api.test') });
      const plain = `http://api.test:${server.port}/a`;
      await api.post(plain);
      await api.post(server.on('api.test'));
      await fails(api.post(server.on('api.test')), { effect: 'unknown' });
      const asked = proxy.requests.map((request) => request.split(' HTTP')[0]);
      assert.deepEqual(asked, [`POST ${plain}`, `CONNECT api.test:${server.port}`]);
      assert.equal(server.requests.length, 2);
      await fails(api.post(server.on('other.test')), { code: 'ERR_TLS_CERT_ALTNAME_INVALID', effect: 'none' });
    }
    const refusing = await serve([407]);
    await fails(client({ proxy: refusing.url }).post(`https://api.test:${refusing.port}`), {
      code: 'PROXY_REFUSED',
      effect: 'none',
    });
  },
};

for (const secure of [undefined, {}]) {
  for (const before of [0, 1, 3]) {
    checks[`a POST cut after ${before} ${secure ? 'https' : 'http'} replies is sent once`] = async (client) => {
      for (const fault of ['close', 'end', 'reset']) {
        for (const [name, body] of Object.entries(bodies)) {
          const [server, api] = [await serve([...Array(before).fill(200), fault, 200], { secure }), client()];
          for (let count = 0; count < before; count++) await api.get(server.url);
          await fails(api.post(server.url, body()), { effect: 'unknown', stopReason: 'unsafe' });
          // A copy that the runtime sent late would arrive before this.
          await api.get(server.url);
          assert.equal(server.requests.filter((each) => each.startsWith('POST')).length, 1, `${fault}, ${name}`);
        }
      }
    };
  }
}

const transports = {
  got: () => undefined,
  undici: async () => (await import('got-through/undici')).undiciTransport(),
};

let failures = 0;
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(transports)) {
  const transport = await transports[name]();
  const client = (options) => {
    const made = createClient({ transport, retry: quick, lookup: toLoopback, tls: { ca }, ...options });
    cleanups.push(() => made.close());
    return made;
  };
  for (const [title, check] of Object.entries(checks)) {
    const hung = sleep(20_000).then(() => Promise.reject(new Error('It did not end.')));
    const error = await Promise.race([check(client), hung]).catch((thrown) => thrown);
    console.log(error ? `FAILED ${name}: ${title}\n${error.stack}` : `ok ${name}: ${title}`);
    if (error) failures++;
    for (const cleanup of cleanups.splice(0)) cleanup();
  }
}
rmSync(folder, { recursive: true });
if (failures === 0) console.log('The scenario passed.');
process.exit(failures === 0 ? 0 : 1);
