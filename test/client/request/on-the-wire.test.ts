import { appendFileSync, createReadStream, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import FormStream from 'form-data';
import { describe, expect, it, vi } from 'vitest';
import { clientWith, failure, listen, scene, scratch } from '../../support/servers.js';

/** A server that keeps each request as it came. `/redirect/N` is answered with status N, and the query as headers. */
async function recording(options = {}) {
  const requests = [];
  const server = http.createServer(async (request, response) => {
    const { url, method, headers, rawHeaders } = request;
    requests.push({ url, method, headers, rawHeaders, body: await text(request).catch(() => undefined) });
    const { pathname, searchParams } = new URL(url, 'http://localhost');
    if (pathname.startsWith('/redirect/'))
      response.writeHead(Number(pathname.slice(-3)), { location: '/', ...Object.fromEntries(searchParams) });
    response.end();
  });
  const url = await listen(server);
  return { url, requests, client: clientWith({ baseUrl: url, ...options }) };
}

function fileWith(content) {
  const path = join(scratch(), 'file');
  writeFileSync(path, content);
  return path;
}

function formOf(...parts) {
  const form = new FormStream();
  form.append('title', 'é');
  for (const part of parts) form.append('file', part, 'file');
  return form;
}

describe('a body that is read from a file', () => {
  it.each([
    ['0123456789', {}, '0123456789'],
    ['0123456789', { start: 2, end: 4 }, '234'],
    ['0123456789', { end: 2 }, '012'],
    ['0123456789', { start: 8, end: 99 }, '89'],
    ['', {}, ''],
  ])('has its length, alone and in a form: %j with %j', async (content, range, sent) => {
    const { client, requests } = await recording();
    const path = fileWith(content);
    await client.post('/', { body: createReadStream(path, range) });
    await client.post('/', { body: formOf(createReadStream(path, range), createReadStream(path)) });
    expect(requests.map(({ body }) => body)).toEqual([sent, expect.stringContaining(`\r\n\r\n${sent}\r\n--`)]);
    for (const { headers, body } of requests) expect(headers['content-length']).toBe(String(Buffer.byteLength(body)));
  });

  it('is the file as it was when the call began', async () => {
    const { client, requests } = await recording();
    const path = fileWith('first');
    const call = client.post('/', { body: createReadStream(path) });
    appendFileSync(path, ', second');
    await call;
    expect(requests[0].body).toBe('first');
  });

  it('goes in chunks if its length cannot be known, and fails if the file is missing', async () => {
    const { client, requests } = await recording();
    await client.post('/', { body: createReadStream(fileWith('ab'), 'hex') });
    await client.post('/', { body: formOf(createReadStream(fileWith('ab')), Readable.from(['cd'])) });
    expect(requests.map(({ headers }) => headers['transfer-encoding'])).toEqual(['chunked', 'chunked']);
    const missing = formOf(createReadStream(join(scratch(), 'missing')));
    expect((await failure(client.post('/', { body: missing }))).code).toBe('UPLOAD_FAILED');
  });

  it('is described anew when it is made again for a redirect', async () => {
    const { client, requests } = await recording();
    const body = () => formOf(createReadStream(fileWith('x'.repeat(requests.length + 1))));
    await client.post('/redirect/307', { body });
    const { headers, body: sent } = requests[1];
    expect(sent).toContain(`\r\nxx\r\n--${headers['content-type'].split('boundary=')[1]}--`);
  });
});

it("writes a header's name as the caller spelled it", async () => {
  const { client, url, requests } = await recording({ headers: { 'X-Client': '1' } });
  const headers = { SOAPAction: 'a: b' };
  await client.post('/redirect/307', { headers });
  await client.post('/', { headers: new Headers(headers) });
  await client.post('/', { beforeAttempt: (request) => void Object.assign(request.headers, headers) });
  for (const given of [headers, Object.entries(headers), new Headers(headers)])
    await client.fetch('/', { headers: given });
  await client.fetch(new Request(url, { headers }));
  expect(requests).toHaveLength(8);
  for (const { rawHeaders } of requests)
    expect(rawHeaders.filter((name) => /^(?:soapaction|x-client)$/i.test(name))).toEqual(['X-Client', 'SOAPAction']);
});

it('writes one line of a header that it sets too, however that is spelled', async () => {
  const { client, requests } = await recording();
  await client.post('/', { json: 1, headers: { 'Content-Length': '9', Host: 'a.test', 'User-Agent': 'mine' } });
  const names = requests[0].rawHeaders.filter((_, index) => index % 2 === 0).map((name) => name.toLowerCase());
  expect(names).toEqual([...new Set(names)]);
  expect(requests[0].headers).toMatchObject({ 'content-length': '1', host: 'a.test', 'user-agent': 'mine' });
});

it('keeps the question mark of an empty query in fetch', async () => {
  const { client, url, requests } = await recording();
  for (const target of ['/report?', `${url}/report?#part`, '/redirect/302?location=/next?']) await client.fetch(target);
  await client.get('/report?');
  const paths = ['/report?', '/report?', '/redirect/302?location=/next?', '/next?', '/report'];
  expect(requests.map((request) => request.url)).toEqual(paths);
});

it.each([
  ['no-referrer', undefined],
  ['unsafe-url, origin, unknown', '/'],
  ['same-origin', '/page'],
  ['unknown', '/page'],
])("heeds a redirect's Referrer-Policy of %j in fetch", async (policy, path) => {
  const { client, url, requests } = await recording();
  await client.fetch(`/redirect/302?referrer-policy=${policy}`, { referrer: `${url}/page` });
  expect(requests.map(({ headers }) => headers.referer)).toEqual([`${url}/page`, path && url + path]);
});

it('drops all that describes the body when a redirect turns a POST into a GET', async () => {
  const { client, requests } = await recording();
  const headers = { 'content-location': '/draft', 'content-language': 'en', 'content-md5': 'a', 'content-digest': 'b' };
  await client.post('/redirect/303', { body: 'text', headers });
  expect(Object.keys(requests[1].headers).filter((name) => name.startsWith('content-'))).toEqual([]);
});

describe('an abort', () => {
  it("cancels the stream body of a fetch that it comes before, with the signal's reason", async () => {
    const { client, url } = await recording();
    const [signal, cancel] = [AbortSignal.abort('why'), vi.fn()];
    const init = () => ({ method: 'POST', duplex: 'half', body: new ReadableStream({ cancel }), signal });
    const file = createReadStream(fileWith('a'));
    const calls = [client.fetch('/', init()), client.fetch(new Request(url, init()))];
    calls.push(client.fetch('/', { ...init(), body: file }));
    expect(await Promise.all(calls.map(failure))).toEqual(['why', 'why', 'why']);
    expect([cancel.mock.calls, file.destroyed]).toEqual([[['why'], ['why']], true]);
  });

  it('ends a call that needs no request: a cache hit, or a download that is skipped', async () => {
    const { client } = await scene([200], { cache: { ttl: '1h' } });
    await client.get('/');
    const controller = new AbortController();
    const { signal } = controller;
    const calls = [client.get('/', { signal }), client.download('/', { signal, to: fileWith(''), onConflict: 'skip' })];
    controller.abort();
    expect(await Promise.all(calls.map(failure))).toMatchObject([{ code: 'ABORTED' }, { code: 'ABORTED' }]);
  });
});
