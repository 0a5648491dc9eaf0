import http from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { clientWith, failure, listen, quick, scene, serve, times } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

const touchy = { retry: false, breaker: { consecutiveFailures: 2 } };
const spent = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '50' };

describe('what happens where a redirect leads', () => {
  async function redirecting(step, options) {
    const other = await serve([step ?? 200]);
    if (!step) await other.down();
    const away = { status: 302, headers: { location: other.url } };
    return scene(({ url }) => (url === '/away' ? away : 200), options);
  }

  it.each([undefined, 503, 'reset', 'cut-body'])('does not open our breaker: %s', async (step) => {
    const { client } = await redirecting(step, touchy);
    for (let count = 0; count < 5; count++) expect((await failure(client.get('/away'))).code).not.toBe('CIRCUIT_OPEN');
    expect((await client.get('/')).status).toBe(200);
  });

  it.each([
    ['a 429', { status: 429, headers: { 'retry-after': '50' } }, (client) => failure(client.get('/away'))],
    ['a success', { headers: spent }, (client) => client.get('/away')],
    ['a stream', { headers: spent, body: 'a' }, async (client) => text((await client.stream('/away')).body)],
    ['an unusable success', { headers: spent }, (client) => failure(client.get('/away', { schema: z.number() }))],
    [
      'a success whose callback throws',
      { headers: spent },
      (client) => failure(client.get('/away', { classify: () => JSON.parse('') })),
    ],
  ])('does not pause our scope: %s', async (_title, step, call) => {
    const { client } = await redirecting(step, { retry: false });
    await call(client);
    expect((await client.get('/')).status).toBe(200);
  });

  it('still makes its own call wait as asked', async () => {
    const away = { status: 302, headers: { location: 'http://other.test/' } };
    const { client, requests } = simulate([away, { status: 429, headers: { 'retry-after': '3' } }, 200]);
    await finish(client.get('/'));
    expect(requests[2].at).toBeGreaterThanOrEqual(3000);
  });
});

describe('an upload whose source stalls', () => {
  function stalling() {
    const body = new Readable({ read() {} });
    body.push('first');
    return body;
  }
  const reading = (request, response) => request.resume().on('end', () => response.end());

  it.each([
    ['times out', 200, reading],
    ['is answered 408', 20_000, (_request, response) => response.writeHead(408).end()],
    ['is hung up on', 20_000, ({ socket }) => setTimeout(() => socket.destroy(), 1200)],
  ])('and %s counts against no breaker, address or region', async (_title, attempt, onStalled) => {
    const url = await listen(http.createServer((...pair) => (pair[0].url === '/good' ? reading : onStalled)(...pair)));
    const avoided = [];
    const client = clientWith({
      ...touchy,
      baseUrl: url.replace('127.0.0.1', 'api.test'),
      failover: [`${url}/spare`],
      lookup: (_name, _options, done) => done(null, [{ address: '127.0.0.1' }, { address: '127.0.0.2' }]),
      onEvent: (event) => event.type === 'place' && avoided.push(event.name),
    });
    const hasty = client.extend({ timeout: { attempt } });
    await Promise.all(times(4, () => failure(hasty.put('/', { body: stalling() }))));
    expect((await client.put('/good', { body: 'a' })).status).toBe(200);
    expect(avoided).toEqual([]);
  });

  it('is told from a server that does not answer a whole upload', async () => {
    const { client } = await scene(['stall'], { ...touchy, timeout: { attempt: 200 } });
    const put = () => failure(client.put('/', { body: Readable.from(['a']) }));
    expect([(await put()).code, (await put()).code, (await put()).code]).toEqual([
      'ATTEMPT_TIMEOUT',
      'ATTEMPT_TIMEOUT',
      'CIRCUIT_OPEN',
    ]);
  });
});

describe('a request that cannot be written', () => {
  it.each([
    ['trailer header', () => ({ headers: { trailer: 'x-sum' } })],
    ['host header has more than one value', () => ({ headers: { host: ['a.test', 'b.test'] } })],
    ['not a whole number', () => ({ headers: { 'content-length': 'ten' }, body: () => Readable.from(['a']) })],
    ['more than one value', () => ({ headers: { 'content-length': ['1', '2'] }, body: () => Readable.from(['a']) })],
    ['no host name', () => ({ headers: { host: '[::1' } })],
  ])('fails once, unsent, and counts for nothing: %s', async (cause, options) => {
    const spare = await serve([200]);
    const { client, requests } = await scene([200], { ...touchy, retry: quick, failover: [spare.url] });
    for (let count = 0; count < 3; count++) {
      const error = await failure(client.put('/', options()));
      expect(error).toMatchObject({ effect: 'none', attempts: [{}], message: expect.stringContaining(cause) });
    }
    await client.get('/');
    expect([requests.length, spare.requests.length]).toEqual([1, 0]);
  });

  it('is also one that a tracer has given a header which the transport refuses', async () => {
    const startAttempt = (_number, headers) => void (headers.baggage = '\u20ac');
    const telemetry = { startCall: () => ({ startAttempt, onEvent() {} }), onEvent() {} };
    const { client } = await scene([200], { telemetry });
    expect(await failure(client.get('/'))).toMatchObject({ code: 'EINVAL', effect: 'none', attempts: [{}] });
  });

  it('is not one that has a list of one host, or a trailer on a chunked body', async () => {
    const { client, requests } = await scene([200]);
    await client.put('/', { headers: { host: ['a.test'], trailer: 'x-sum' }, body: Readable.from(['a']) });
    expect(requests[0].headers).toMatchObject({ host: 'a.test', trailer: 'x-sum' });
  });
});
