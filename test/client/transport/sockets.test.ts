import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Backlog } from '#src/client/transport/pool/backlog.js';
import { clientWith, failure, listen, quick, seededRandom, times, until } from '../../support/servers.js';

const ok = 'HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n';
const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

/** Runs `source`, which makes a `server`, in a process that goes on while this one is blocked. */
async function elsewhere(source) {
  const start = "server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))";
  const child = spawn(process.execPath, ['--eval', `${source}; ${start}`], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  return `http://127.0.0.1:${String((await once(child.stdout, 'data'))[0]).trim()}`;
}

async function counting(server) {
  const seen = { connections: 0, url: '' };
  seen.url = await listen(server.on('connection', (socket) => (seen.connections++, socket.on('error', () => {}))));
  return seen;
}

describe('an idle socket', () => {
  it.each(['end()', 'resetAndDestroy()', "write('HTTP/1.1 408 Timeout\\r\\n\\r\\n')"])(
    'is not used after %s came while the process was blocked',
    async (last) => {
      let signal;
      const told = await listen(net.createServer((socket) => (signal = socket)));
      // The server acts on a byte from this process, which is written just before it blocks.
      const url = await elsewhere(`
        let kept;
        require('net').connect(${new URL(told).port}, '127.0.0.1').on('error', () => {}).on('data', () => kept.${last});
        const server = require('http').createServer((request, response) => ((kept = request.socket), response.end()))`);
      const client = clientWith({ retry: false });
      await until(() => signal);
      for (let count = 0; count < 3; count++) await client.get(url);
      signal.write('x');
      block(1000);
      expect((await client.post(url, { json: {} })).status).toBe(200);
    },
  );

  it('is not used if its last reply and its close both came while the process was blocked', async () => {
    let signal;
    const told = await listen(net.createServer((socket) => (signal = socket)));
    const url = await elsewhere(`
      let held;
      const signal = require('net').connect(${new URL(told).port}, '127.0.0.1').on('error', () => {});
      signal.on('data', () => held.end(${JSON.stringify(ok)}));
      const server = require('net').createServer((socket) => socket.on('error', () => {}).on('data', (chunk) =>
        chunk.includes('/held') ? ((held = socket), signal.write('x')) : socket.write(${JSON.stringify(ok)})))`);
    const client = clientWith({ retry: false });
    await until(() => signal);
    await client.get(url);
    signal.once('data', () => (signal.write('x'), block(1000)));
    await client.get(`${url}/held`);
    expect((await client.post(url)).status).toBe(200);
  });

  it('does not keep the body of the call that opened it', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const seen = await counting(
      http.createServer((request, response) => request.resume().on('end', () => response.end())),
    );
    const client = clientWith();
    const sent = new WeakRef(Buffer.alloc(20_000_000));
    await client.post(seen.url, { body: sent.deref() });
    await until(async () => (await client.get(seen.url), collect(), !sent.deref()));
    expect(seen.connections).toBe(1);
  });

  it("is not used past the server's hint, though no timer has run", async () => {
    const reply = ok.replace('\r\n', '\r\nkeep-alive: max=9, timeout=2\r\n');
    const seen = await counting(net.createServer((socket) => socket.on('data', () => socket.write(reply))));
    const client = clientWith();
    await client.get(seen.url);
    block(1050);
    await client.get(seen.url);
    expect(seen.connections).toBe(2);
  });
});

describe('a server that closes after each reply without saying so', () => {
  it.each([0, 5, 50])('%i ms later loses at most one POST of 20, and gets none twice', async (delay) => {
    const paths = [];
    const answer = (socket) => (chunk) => {
      paths.push(String(chunk).split(' ')[1]);
      socket.write(ok);
      setTimeout(() => socket.destroy(), delay);
    };
    const { url } = await counting(net.createServer((socket) => socket.once('data', answer(socket))));
    const client = clientWith({ retry: quick });
    let lost = 0;
    for (let count = 0; count < 20; count++) await client.post(`${url}/${count}`).catch(() => lost++);
    expect(lost).toBeLessThanOrEqual(1);
    expect(new Set(paths).size).toBe(paths.length);
  });

  it('is not suspected for one reset, once another connection has carried a second reply', async () => {
    let requests = 0;
    let held;
    const seen = await counting(
      http.createServer((_request, response) => {
        requests++;
        if (requests === 1 || requests === 3) return void (held = response);
        if (requests === 4) return void response.socket.resetAndDestroy();
        if (requests === 2) held.end();
        response.end();
      }),
    );
    const client = clientWith({ retry: false });
    await Promise.all(times(2, () => client.post(seen.url)));
    const calls = times(2, () => client.post(seen.url).catch(() => held.end()));
    await Promise.all(calls);
    for (let count = 0; count < 10; count++) await client.post(seen.url);
    expect(seen.connections).toBe(2);
  });

  it('has its connections reused once it keeps them', async () => {
    let closes = true;
    let reused = false;
    const server = net.createServer((socket) =>
      socket.on('data', () => {
        reused ||= !closes && socket.bytesWritten > 0;
        socket[closes ? 'end' : 'write'](ok);
      }),
    );
    const { url } = await counting(server);
    const client = clientWith({ retry: quick });
    for (let count = 0; count < 3; count++) await client.get(url);
    closes = false;
    await until(async () => (await client.get(url), reused));
    expect(reused).toBe(true);
  });
});

it.each([
  [413, 10_000_000, 'content-length: 2\\r\\n'],
  [401, 10_000_000, ''],
  [413, 250_000, 'content-length: 2\\r\\n'],
])('gives the %i that answers an upload of %i bytes at once', async (status, size, length) => {
  const url = await elsewhere(`const server = require('net').createServer((socket) => socket.on('error', () => {})
    .once('data', () => socket.write('HTTP/1.1 ${status} No\\r\\n${length}\\r\\nno', () => socket.destroy())))`);
  const client = clientWith({ retry: false });
  const body = Buffer.alloc(size);
  const errors = [];
  for (let count = 0; count < 10; count++) errors.push(await failure(client.post(url, { body })));
  expect(errors.map((error) => error.status ?? error.code)).toEqual(times(10, () => status));
});

it('closes a connection that the server switches to another protocol', async () => {
  let closed = false;
  const reply = 'HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: other\r\n\r\n';
  const { url } = await counting(
    net.createServer((socket) => socket.on('data', () => socket.write(reply)).on('close', () => (closed = true))),
  );
  expect(await failure(clientWith().post(url))).toMatchObject({ code: 'ECONNRESET', effect: 'unknown' });
  await until(() => closed);
});

describe('reply headers', () => {
  const answering = (head) =>
    counting(net.createServer((socket) => socket.on('data', () => socket.write(`HTTP/1.1 ${head}\r\n\r\n`))));

  it('are read when large, and when many', async () => {
    const lines = times(3000, (index) => `x-${index}: ${index}`).join('\r\n');
    const { url } = await answering(`200 OK\r\nx-big: ${'x'.repeat(200_000)}\r\n${lines}\r\ncontent-length: 0`);
    const { headers } = await clientWith().get(url);
    expect([headers['x-big'].length, headers['x-2999']]).toEqual([200_000, '2999']);
  });

  it('past the limit fail once, name it, and leave the breaker closed', async () => {
    const seen = await answering(`200 OK\r\nx-big: ${'x'.repeat(270_000)}\r\ncontent-length: 0`);
    const client = clientWith({ retry: quick, breaker: { consecutiveFailures: 1 } });
    const expected = { code: 'HEADERS_TOO_LARGE', message: expect.stringContaining('256 kB') };
    expect(await failure(client.get(seen.url))).toMatchObject(expected);
    expect(await failure(client.post(seen.url))).toMatchObject({ ...expected, effect: 'unknown' });
    expect(seen.connections).toBe(2);
  });

  it.each([
    [20_000, 'PROXY_REFUSED'],
    [270_000, 'HEADERS_TOO_LARGE'],
  ])('of %i bytes from a proxy give %s', async (size, code) => {
    const { url: proxy } = await answering(`403 No\r\nx-big: ${'x'.repeat(size)}`);
    const error = await failure(clientWith({ proxy }).post('https://127.0.0.1:1/'));
    expect(error).toMatchObject({ code, effect: 'none', attempts: [{}] });
  });

  it.each([
    ['GET', 304, 'content-length: 50'],
    ['GET', 304, 'transfer-encoding: chunked'],
    ['GET', 304, 'content-length: 50\r\ncontent-encoding: gzip\r\nconnection: close'],
    ['GET', 204, 'content-length: 50'],
    ['GET', 204, 'transfer-encoding: chunked'],
    ['HEAD', 200, 'content-length: 50'],
    ['HEAD', 200, 'transfer-encoding: chunked'],
  ])('promise no body to a %s with %i and %j', async (method, status, line) => {
    const { url } = await answering(`${status} Fine\r\n${line}`);
    const client = clientWith({ retry: false });
    for (let count = 0; count < 2; count++) expect((await client.request(url, { method })).status).toBe(status);
  });
});

describe('a burst', () => {
  it('to a quick server shares connections', async () => {
    const seen = await counting(http.createServer((_request, response) => setTimeout(() => response.end(), 20)));
    const client = clientWith({ timeout: { attempt: '50s', total: '50s' } });
    await Promise.all(times(1500, () => client.post(seen.url)));
    expect(seen.connections).toBeLessThanOrEqual(1000);
  });

  it('is all in flight at once if the server waits for that, but for the calls that are aborted unsent', async () => {
    const held = [];
    const url = await listen(
      http.createServer((_request, response) => held.push(response) === 700 && held.forEach((each) => each.end())),
    );
    const client = clientWith({ timeout: { attempt: '50s', total: '50s' } });
    const controller = new AbortController();
    const calls = times(700, () => client.post(url));
    const last = failure(client.post(url, { signal: controller.signal }));
    await new Promise(setImmediate);
    controller.abort();
    expect(await last).toMatchObject({ code: 'ABORTED', effect: 'none' });
    await Promise.all(calls);
    expect(held).toHaveLength(700);
  });

  it('is soon all in flight, though a trickle of replies keeps its queue moving', async () => {
    const held = [];
    let arrived = 0;
    // One reply for each four requests: waiting for freed connections alone would never bring all of them.
    const server = http.createServer((_request, response) => {
      held.push(response);
      if (++arrived === 2000) for (const each of held.splice(0)) each.end();
      else if (arrived % 4 === 0) held.shift().end();
    });
    const url = await listen(server);
    const client = clientWith({ timeout: { attempt: '50s', total: '50s' }, retry: false });
    expect(await Promise.all(times(2000, () => client.post(url)))).toHaveLength(2000);
  });

  /** Plays a burst against the rule, a millisecond at a time. Returns the connections used, and the longest wait. */
  function play(count, replyTime) {
    const backlog = new Backlog();
    let [waiting, connections, ends, now] = [count, 0, [], 0];
    for (; waiting > 0; now++) {
      ends = ends.filter((end) => end > now);
      if (now > 0 && now % 50 === 0) backlog.tick(ends.length, waiting, 1);
      for (; waiting > 0 && (ends.length < connections || backlog.mayConnect(ends.length, waiting)); waiting--)
        connections = Math.max(connections, ends.push(now + replyTime()));
    }
    return { connections, wait: now };
  }

  it.each([
    ['5,000 quick', 5000, () => 20, { connections: 500, wait: 300 }],
    ['2,000 slow and uneven', 2000, (random) => 1800 * random(), { connections: 2000, wait: 1200 }],
    ['20,000 middling', 20_000, () => 300, { connections: 2500, wait: 4000 }],
    ['5,000 endless', 5000, () => Infinity, { connections: 5000, wait: 1200 }],
  ])('of %s replies has bounds on its connections and its wait', (_title, count, replyTime, most) => {
    const random = seededRandom(1);
    const { connections, wait } = play(count, () => replyTime(random));
    expect(connections).toBeLessThanOrEqual(most.connections);
    expect(wait).toBeLessThanOrEqual(most.wait);
  });

  it('gets more connections slowly in a process that has no time to spare, but does get them', () => {
    const backlog = new Backlog();
    for (let tick = 0; tick < 20; tick++) backlog.tick(400, 1000, 0);
    expect([backlog.mayConnect(400, 600), backlog.mayConnect(400, 700)]).toEqual([false, true]);
  });

  it('gets more connections when handshakes hang, and none while its queue moves', () => {
    const [hanging, moving] = [new Backlog(), new Backlog()];
    for (let tick = 0; tick < 20; tick++) {
      hanging.tick(0, 100, 1);
      moving.tick(400, 2000 - 60 * tick, 1);
    }
    expect([hanging.mayConnect(400, 100), moving.mayConnect(400, 800)]).toEqual([true, false]);
  });
});
