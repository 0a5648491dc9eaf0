import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, listen, quick, seededRandom, times, until } from '../../support/servers.js';

const three = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];
const troubles = {
  'answers 503': (response) => response.writeHead(503).end(),
  resets: (response) => response.socket.resetAndDestroy(),
  'is silent': () => {},
  refuses: undefined,
};

/** A name with three addresses. `answer` gets the index of the one that was reached. */
async function name(answer, { options = {}, first = 0, tls = undefined } = {}) {
  const seen = { requests: [0, 0, 0], connections: 0, addresses: three, port: 0 };
  for (let index = 2; index >= first; index--) {
    const server = (tls ? https : http).createServer(tls ?? {}, (request, response) => {
      seen.requests[index]++;
      answer(response, index, request);
    });
    server.on('connection', () => seen.connections++).listen({ port: seen.port, host: three[index], backlog: 4096 });
    await once(server, 'listening');
    seen.port = server.address().port;
    onTestFinished(() => void server.close().closeAllConnections());
  }
  const lookup = (_name, _options, callback) =>
    callback(
      null,
      seen.addresses.map((address) => ({ address, family: 4 })),
    );
  const baseUrl = `${tls ? 'https://localhost' : 'http://api.test'}:${seen.port}`;
  return { seen, client: clientWith({ baseUrl, lookup, retry: quick, ...options }) };
}

/** Lets time pass for the pool and for calls, with no wait. */
function skipper() {
  const now = performance.now.bind(performance);
  let skipped = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  onTestFinished(() => spy.mockRestore());
  return (milliseconds) => (skipped += milliseconds);
}

describe.each(Object.entries(troubles))('when the first of three addresses %s', (title, trouble) => {
  const start = (attempt) =>
    name((response, index) => (index === 0 ? trouble(response) : response.end()), {
      first: trouble ? 0 : 1,
      options: { timeout: { attempt: title === 'is silent' ? attempt : '40s', total: '50s' } },
    });

  it('calls in a row succeed, and few go there', async () => {
    const { client, seen } = await start('1s');
    for (let count = 0; count < 30; count++) await client.get('/');
    expect(seen.requests[0]).toBeLessThanOrEqual(3);
  });

  it('a burst succeeds', async () => {
    const { client } = await start('4s');
    const replies = await Promise.all(times(300, () => client.get('/')));
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(300);
  });
});

it('does not take a write that may have happened to the next address, but sends the next write there', async () => {
  const { client, seen } = await name((response, index) => response.writeHead(index === 0 ? 503 : 200).end());
  expect(await failure(client.post('/'))).toMatchObject({ effect: 'unknown', stopReason: 'unsafe' });
  expect(seen.requests).toEqual([1, 0, 0]);
  await client.post('/');
  expect(seen.requests).toEqual([1, 1, 0]);
});

it('leaves a pooled socket whose address fails, returns when it is well, and says so', async () => {
  const skip = skipper();
  const heard = [];
  const onEvent = (event) => event.type === 'place' && heard.push(event);
  let status = 200;
  const { client, seen } = await name((response, index) => response.writeHead(index === 0 ? status : 200).end(), {
    options: { onEvent },
  });
  const origin = `http://api.test:${seen.port}`;
  await client.get('/');
  status = 503;
  await client.get('/');
  expect(client.stats()[origin].avoided).toEqual(['127.0.0.1']);
  status = 200;
  skip(1000);
  await client.get('/');
  await client.post('/');
  expect([seen.requests, client.stats()[origin].avoided]).toEqual([[4, 1, 0], undefined]);
  expect(heard).toEqual(
    [true, false].map((avoided) => ({ type: 'place', kind: 'address', origin, name: '127.0.0.1', avoided })),
  );
});

it('leaves an address that DNS no longer gives, under constant traffic', async () => {
  const skip = skipper();
  const { client, seen } = await name((response) => response.end());
  await client.get('/');
  seen.addresses = ['127.0.0.3'];
  for (let count = 0; count < 12; count++) await client.get('/').then(() => skip(500));
  const before = seen.requests[0];
  for (let count = 0; count < 5; count++) await client.get('/');
  expect(seen.requests[0]).toBe(before);
});

it.each([0, 30])('looks a moved name up again for a retry, with DNS that takes %i ms', async (delay) => {
  let current = '127.0.0.1';
  const lookup = (_name, _options, callback) => setTimeout(callback, delay, null, current);
  const { client, seen } = await name(
    (response, index) => response.writeHead(three[index] === current ? 200 : 503).end(),
    { options: { lookup } },
  );
  await client.get('/');
  current = '127.0.0.2';
  await client.get('/');
  await client.get('/');
  expect([seen.requests, Object.values(client.stats())[0].avoided]).toEqual([[2, 2, 0], undefined]);
});

it('retries on an open connection while DNS hangs', async () => {
  let asked = 0;
  const lookup = (_name, _options, callback) => asked++ === 0 && callback(null, '127.0.0.1');
  const statuses = [503, 200];
  const { client, seen } = await name((response) => response.writeHead(statuses.shift()).end(), {
    options: { lookup },
  });
  expect((await client.get('/')).attempts).toHaveLength(2);
  expect([seen.connections, asked]).toEqual([1, 2]);
});

it.each([0, 50])('loses no call to one unanswered DNS query, when calls are %i ms apart', async (gap) => {
  let asked = 0;
  const lookup = (_name, _options, callback) => asked++ > 0 && callback(null, '127.0.0.1');
  const { client } = await name((response) => response.end(), { options: { lookup, retry: false } });
  const replies = await Promise.all(times(40, (index) => sleep(index * gap).then(() => client.get('/'))));
  expect(replies.map(({ status }) => status)).toEqual(times(40, () => 200));
});

it('uses a good connection while DNS fails, though another address is due a probe', async () => {
  const skip = skipper();
  const { client, seen } = await name((response) => response.end(), { first: 1 });
  await client.get('/');
  seen.addresses = [];
  skip(1000);
  await client.get('/');
  expect((await client.get('/')).attempts).toHaveLength(1);
});

it('does not connect anew for each retry when the only address that can be reached fails', async () => {
  const options = { breaker: false, budget: false };
  const { client, seen } = await name((response) => response.writeHead(503).end(), { first: 2, options });
  for (let count = 0; count < 10; count++) await failure(client.get('/'));
  expect(seen.requests[2]).toBe(40);
  expect(seen.connections).toBeLessThan(20);
});

it('keeps its connections through a broken route and random errors', async () => {
  const random = seededRandom(1);
  const { client, seen } = await name(
    (response, _index, { url }) => response.writeHead(url === '/broken' || random() < 0.1 ? 500 : 200).end(),
    { options: { breaker: false, budget: false } },
  );
  for (let count = 0; count < 30; count++) {
    await failure(client.get('/broken'));
    await client.get('/');
  }
  expect(seen.connections).toBeLessThanOrEqual(6);
});

it("asks for the name's certificate and Host at any address", async () => {
  const tls = await certificate('server');
  const { client, seen } = await name(
    (response, _index, { headers, socket }) => response.end(`${socket.servername} ${headers.host}`),
    { tls, first: 1, options: { tls: { ca: tls.cert }, responseType: 'text' } },
  );
  expect((await client.post('/')).body).toBe(`localhost localhost:${seen.port}`);
  const error = await failure(client.get('/', { baseUrl: `https://other.test:${seen.port}` }));
  expect(error.code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
});

it('resumes its TLS session with a server that closes each connection', async () => {
  const tls = await certificate('server');
  const { client } = await name(
    (response, _index, { socket }) => response.setHeader('connection', 'close').end(String(socket.isSessionReused())),
    { tls, options: { tls: { ca: tls.cert }, responseType: 'text' } },
  );
  const resumed = [];
  for (let count = 0; count < 3; count++) resumed.push((await client.get('/')).body);
  expect(resumed).toEqual(['false', 'true', 'true']);
});

it('lets a slow handshake finish while the other addresses refuse', async () => {
  const { client, seen } = await name((response) => response.end(), { first: 2 });
  seen.addresses = ['127.0.0.3', '::1', '127.0.0.1'];
  const { connect } = net;
  const slowly = (options) => (host, given, callback) =>
    options.lookup(host, given, (...found) => setTimeout(callback, found[1] === '127.0.0.3' ? 400 : 0, ...found));
  const spy = vi
    .spyOn(net, 'connect')
    .mockImplementation((options) => connect({ ...options, lookup: slowly(options) }));
  onTestFinished(() => spy.mockRestore());
  expect((await client.post('/')).attempts).toHaveLength(1);
  expect(spy).toHaveBeenCalledTimes(3);
});

describe('lookup', () => {
  it('may give one address', async () => {
    const { client } = await name((response) => response.end());
    const lookup = (_name, _options, callback) => callback(null, '127.0.0.2', 4);
    expect((await client.extend({ lookup }).get('/')).status).toBe(200);
  });

  it.each([
    ['ENOTFOUND', (_name, _options, callback) => callback(null, [])],
    ['EAI_AGAIN', (_name, _options, callback) => callback(Object.assign(new Error('x'), { code: 'EAI_AGAIN' }))],
    ['NETWORK_ERROR', () => JSON.parse('')],
    ['ATTEMPT_TIMEOUT', () => {}],
  ])('that fails gives %s, unsent, and is asked again for the retry', async (code, fails) => {
    const lookup = vi.fn(fails);
    const timeout = { attempt: code === 'ATTEMPT_TIMEOUT' ? 300 : 10_000 };
    const client = clientWith({ lookup, timeout, retry: { ...quick, attempts: 2 } });
    expect(await failure(client.post('http://api.test/'))).toMatchObject({ code, effect: 'none' });
    await until(() => lookup.mock.calls.length === 2);
  });

  describe.each(['server', 'proxy'])('for the name of a %s', (kind) => {
    const post = (lookup, port = 1) =>
      kind === 'server'
        ? clientWith({ lookup, retry: false }).post(`http://api.test:${port}`)
        : clientWith({ lookup, retry: false, proxy: `http://proxy.test:${port}` }).post('https://127.0.0.1:1');

    it.each([
      ['throws', 'NETWORK_ERROR', () => JSON.parse('')],
      ['rejects', 'NETWORK_ERROR', async () => JSON.parse('')],
      ['gives text as its error', 'ENOTFOUND', (_name, _options, callback) => callback('no')],
      ['gives nothing', 'ENOTFOUND', (_name, _options, callback) => setImmediate(callback)],
      ['gives an empty list', 'ENOTFOUND', (_name, _options, callback) => setImmediate(callback, null, [])],
    ])('fails only the call if it %s', async (_title, code, lookup) => {
      expect(await failure(post(lookup))).toMatchObject({ code, effect: 'none' });
    });

    it('is taken at its first word, and may ignore all', async () => {
      let connections = 0;
      const url = await listen(net.createServer((socket) => (connections++, socket.destroy())));
      const lookup = (_name, _options, callback) => (callback(null, '127.0.0.1', 4), callback(new Error('late')));
      await failure(post(lookup, Number(new URL(url).port)));
      expect(connections).toBe(1);
    });
  });

  it('must be a function', () => {
    expect(() => clientWith({ lookup: '127.0.0.1' })).toThrow('lookup');
  });
});
