import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import http from 'node:http';
import * as undici from 'undici';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { clientWith, failure, listen, quick, scene, until } from '../../support/servers.js';
import { raw, runBoth } from './comparison.js';

const given = (init) => (fetch, url) => fetch(url, init);
const refusal = { saw: [], got: { rejected: 'TypeError' } };
const sent = (request) => ({ saw: [request], got: { status: 200 } });

describe('client.fetch differs from the global, as the manual says', () => {
  it('in the headers that it adds', async () => {
    const { ours, global } = await runBoth(given({}));
    expect(Object.keys(global.allHeaders)).toEqual(expect.arrayContaining(['accept-language', 'sec-fetch-mode']));
    expect(Object.keys(ours.allHeaders).sort()).toEqual([
      'accept',
      'accept-encoding',
      'connection',
      'host',
      'user-agent',
    ]);
    expect(ours.allHeaders).toMatchObject({
      'user-agent': 'got-through',
      'accept-encoding': expect.stringContaining('br'),
    });
  });

  it.each([
    ['a path', (fetch) => fetch('users:search'), { url: '/users:search' }],
    [
      'credentials in the URL',
      (fetch, url) => fetch(url.replace('//', '//a:b@')),
      { headers: { authorization: 'Basic YTpi' } },
    ],
    ['TRACE', given({ method: 'TRACE' }), { method: 'TRACE' }],
    [
      'a stream with no duplex',
      (fetch, url) => fetch(url, { method: 'PUT', body: new Blob(['a']).stream() }),
      { body: 'a' },
    ],
    ['a header about the connection', given({ headers: { 'transfer-encoding': 'chunked' } }), { body: '' }],
    [
      'a wrong Content-Length',
      given({ method: 'PUT', body: 'a', headers: { 'content-length': '9' } }),
      { headers: { 'content-length': '1' } },
    ],
    [
      "undici's Request",
      (fetch, url) => fetch(new undici.Request(`${url}/a`, { method: 'PUT', body: 'b', headers: { c: 'd' } })),
      { method: 'PUT', url: '/a', body: 'b', headers: { c: 'd', 'content-length': '1' } },
    ],
  ])('in taking %s', async (_name, send, request) => {
    const { ours, global } = await runBoth(send);
    expect(ours).toMatchObject(sent(request));
    expect(global).toMatchObject(refusal);
  });

  it.each([
    ['an object for a body', { method: 'POST', body: { a: 1 } }, 'JSON.stringify'],
    ['a list of objects for a body', { method: 'POST', body: [{ a: 1 }] }, 'its name'],
    ['integrity', { integrity: 'sha256-mC2ePrmW9VnmM/TRlN7zdh2Qn1o7ZH0ahR/q1nwyydE=' }, 'integrity'],
  ])('in refusing %s', async (_name, init, advice) => {
    const { ours, global } = await runBoth(given(init));
    expect(ours).toMatchObject({ ...refusal, message: expect.stringContaining(advice) });
    expect(global.got.status).toBe(200);
  });

  it('in refusing a dispatcher', async () => {
    const dispatcher = {
      dispatch: vi.fn(() => {
        throw new Error('closed');
      }),
    };
    const { ours } = await runBoth(given({ dispatcher }));
    expect(ours).toMatchObject({ ...refusal, message: expect.stringMatching(/dispatcher.*proxy/) });
    expect(dispatcher.dispatch).toHaveBeenCalledOnce();
  });

  it('in sending every method in capitals', async () => {
    const { ours, global } = await runBoth(given({ method: 'purge' }));
    expect(ours).toMatchObject(sent({ method: 'PURGE' }));
    expect(global.got.status).toBe(400);
  });

  it('in sending a Host that it is given', async () => {
    const { ours, global } = await runBoth(given({ headers: { host: 'mine.test' } }));
    expect([ours.allHeaders.host, global.allHeaders.host]).toEqual(['mine.test', expect.stringContaining('127.0.0.1')]);
  });

  it('in labelling a form as one', async () => {
    const { ours, global } = await runBoth(
      given({ method: 'POST', body: new URLSearchParams('a=1'), headers: { 'content-type': 'application/json' } }),
    );
    expect([ours, global].map(({ allHeaders }) => allHeaders['content-type'])).toEqual([
      'application/x-www-form-urlencoded',
      'application/json',
    ]);
  });

  it('in handing over a 407', async () => {
    const { ours, global } = await runBoth(given({}), raw('407 Who'));
    expect([ours.got.status, global.got]).toEqual([407, refusal.got]);
  });

  it('in following 10 redirects', async () => {
    const { ours, global } = await runBoth(given({}), (request, response, count) =>
      raw('302 On', [`location: /${count}`])(request, response),
    );
    expect([ours.saw.length, global.saw.length, ours.got]).toEqual([11, 21, global.got]);
  });

  it('in keeping the first of two Content-Types', async () => {
    const read = async (fetch, url) => (await fetch(url)).headers.get('content-type');
    const { ours, global } = await runBoth(read, raw('200 OK', ['content-type: a/b', 'content-type: c/d']));
    expect([ours.got, global.got]).toEqual(['a/b', 'a/b, c/d']);
  });

  it('in failing a compressed body that is cut short', async () => {
    const read = async (fetch, url) => (await fetch(url)).text();
    const { ours, global } = await runBoth(
      read,
      raw('200 OK', ['content-encoding: gzip'], gzipSync('text').subarray(0, -8)),
    );
    expect([ours.got, global.got]).toEqual([refusal.got, 'text']);
  });
});

it("gives the last reply's reason phrase to statusText, and to no error, event or reply", async () => {
  let count = 0;
  const url = await listen(
    http.createServer((_request, response) => response.writeHead(500, `secret-${++count}`).end()),
  );
  const seen = [];
  const note = (value) => void seen.push(value);
  const client = clientWith({ retry: { ...quick, attempts: 2 }, onEvent: note, classify: note });
  expect((await client.fetch(url)).statusText).toBe('secret-2');
  seen.push(await failure(client.stream(url)), await client.get(url, { throwHttpErrors: false }));
  expect(inspect(seen, { depth: null, showHidden: true })).not.toContain('secret-');
});

it('reads a data: URL when it has taken the place of the global', async () => {
  vi.stubGlobal('fetch', clientWith().fetch);
  onTestFinished(() => void vi.unstubAllGlobals());
  expect(await (await fetch('data:,a')).text()).toBe('a');
});

it("resends the body of undici's Request", async () => {
  const { client, server, requests } = await scene([429, 200]);
  await client.fetch(new undici.Request(server.url, { method: 'PUT', body: 'a' }));
  expect(requests.map(({ body }) => String(body))).toEqual(['a', 'a']);
});

it('sends FormData again after a 307', async () => {
  const { client, requests } = await scene([{ status: 307, headers: { location: '/next' } }, 200]);
  const body = new FormData();
  body.set('a', 'b');
  await client.fetch('/', { method: 'POST', body });
  expect((await new Response(requests[1].body, { headers: requests[1].headers }).formData()).get('a')).toBe('b');
});

it('fails a body that is not the gzip that it claims to be', async () => {
  const { client } = await scene([{ body: 'text', headers: { 'content-encoding': 'gzip' } }], { retry: false });
  const error = await failure(client.fetch('/').then((response) => response.text()));
  expect([error.name, error.cause.code]).toEqual(['TypeError', 'INVALID_BODY']);
});

it("obeys a polyfill's signal", async () => {
  const { client, requests } = await scene(['stall']);
  const signal = Object.assign(new EventTarget(), { aborted: false });
  const failing = failure(client.fetch('/', { signal }));
  await until(() => requests.length);
  Object.assign(signal, { aborted: true }).dispatchEvent(new Event('abort'));
  expect(await failing).toMatchObject({ name: 'AbortError', code: DOMException.ABORT_ERR });
});
