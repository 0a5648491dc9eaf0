import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Stream } from 'node:stream';
import { runInNewContext } from 'node:vm';
import FormStream from 'form-data';
import * as formdataNode from 'formdata-node';
import * as undici from 'undici';
import { describe, expect, it } from 'vitest';
import { failure, scene, scratch, until } from '../../support/servers.js';

const ways = {
  body: (client, body) => client.put('/', { body }),
  fetch: (client, body) => client.fetch('/', { method: 'PUT', body }),
};

/** A class of another package, with no kinship to ours. */
const named = (name, members) => ({ [Symbol.toStringTag]: name, ...members });
const pairs = (name, list) => named(name, { [Symbol.iterator]: () => list.values() });
const bytes = () => new TextEncoder().encode('abc');

function shared() {
  const memory = new SharedArrayBuffer(3);
  new Uint8Array(memory).set(bytes());
  return memory;
}

function oldStream() {
  const stream = new Stream();
  stream.pipe = (destination) => destination.end('abc');
  return stream;
}

function fill(form, ...file) {
  form.append('note', 'é');
  form.append('file', ...file);
  return form;
}

async function complaint(call) {
  const error = await failure(call);
  return (error.cause ?? error).message;
}

async function readForm({ body, headers }) {
  const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData();
  return [form.get('note'), form.get('file').name, await form.get('file').text()];
}

describe.each(Object.entries(ways))('through %s', (_way, send) => {
  it.each([
    ["another realm's Uint8Array", () => runInNewContext('new Uint8Array([0, 97, 98, 99]).subarray(1)')],
    ["another realm's ArrayBuffer", () => runInNewContext('new Uint8Array([97, 98, 99]).buffer')],
    ['a SharedArrayBuffer', shared],
    ['a DataView', () => new DataView(shared())],
    ["formdata-node's Blob", () => new formdataNode.Blob(['abc'])],
    ["formdata-node's File", () => new formdataNode.File(['abc'], 'a.txt')],
    ['a Blob with no stream', () => named('Blob', { size: 3, arrayBuffer: async () => bytes().buffer })],
  ])('%s is sent as its bytes, on every attempt', async (_name, make) => {
    const { client, requests } = await scene([429, 200]);
    await send(client, make());
    expect(requests.map(({ body, headers }) => `${headers['content-length']} ${body}`)).toEqual(['3 abc', '3 abc']);
  });

  it.each([
    ['a web stream that is not iterable', () => ({ getReader: () => new Blob(['abc']).stream().getReader() })],
    [
      "a stream of another realm's bytes",
      () => Readable.from(runInNewContext('[new Uint8Array([97, 98]), new Uint8Array([99]).buffer]')),
    ],
    ['a stream that can only be piped', oldStream],
  ])('%s is sent', async (_name, make) => {
    const { client, requests } = await scene([200]);
    await send(client, make());
    expect(String(requests[0].body)).toBe('abc');
  });

  it.each([
    ['undici', () => fill(new undici.FormData(), new Blob(['abc']), 'blob')],
    ['formdata-node', () => fill(new formdataNode.FormData(), new formdataNode.Blob(['abc']), 'blob')],
    ['form-data', () => fill(new FormStream(), Buffer.from('abc'), 'blob')],
    [
      'a package that keeps Blobs as they are',
      () =>
        pairs('FormData', [
          ['note', 'é'],
          ['file', new Blob(['abc'])],
        ]),
    ],
  ])('a form from %s is sent as a form, on every attempt', async (_name, make) => {
    const { client, requests } = await scene([429, 200]);
    await send(client, make());
    expect(await readForm(requests[1])).toEqual(['é', 'blob', 'abc']);
    expect(requests[0].body).toEqual(requests[1].body);
  });

  it('a form from form-data that holds a stream is sent once', async () => {
    const path = join(scratch(), 'a.txt');
    writeFileSync(path, 'abc'.repeat(100_000));
    const { client, requests } = await scene([200]);
    const form = fill(new FormStream(), createReadStream(path));
    await send(client, form);
    expect(await readForm(requests[0])).toEqual(['é', 'a.txt', 'abc'.repeat(100_000)]);
    expect(await complaint(send(client, form))).toContain('used already');
  });

  it('a form from form-data whose file is missing fails the call', async () => {
    const { client, requests } = await scene([200]);
    const error = await failure(send(client, fill(new FormStream(), createReadStream(join(scratch(), 'missing')))));
    expect([error.code ?? error.cause.code, requests]).toEqual(['UPLOAD_FAILED', []]);
  });

  it("another package's URLSearchParams is sent as a form, in its order", async () => {
    const { client, requests } = await scene([200]);
    await send(
      client,
      pairs('URLSearchParams', [
        ['a', '1'],
        ['b', 'é'],
        ['a', '2'],
      ]),
    );
    expect(String(requests[0].body)).toBe('a=1&b=%C3%A9&a=2');
    expect(requests[0].headers['content-type']).toContain('urlencoded');
  });

  function transferred() {
    const view = bytes();
    structuredClone(view, { transfer: [view.buffer] });
    return view;
  }

  it.each([
    ['a plain object', () => ({ a: 1 })],
    ['a Map', () => new Map()],
    ['a promise', async () => 'a'],
    ['a generator', () => ['a'].values()],
    ['a Response', () => new Response('a')],
    ['a Blob that cannot be read', () => named('Blob', { size: 3 })],
    ['a form that holds an object', () => pairs('FormData', [['a', {}]])],
    ['a transferred buffer', transferred],
  ])('%s is refused', async (_name, make) => {
    const { client, requests } = await scene([200]);
    expect(await complaint(send(client, make()))).toContain('body');
    expect(requests).toEqual([]);
  });

  it('a web stream that has stalled is cancelled when the call ends', async () => {
    const controller = new AbortController();
    const { client } = await scene([200], { signal: controller.signal });
    let cancelled = false;
    const source = { pull: () => controller.abort(), cancel: () => void (cancelled = true) };
    await failure(send(client, new ReadableStream(source, { highWaterMark: 0 })));
    expect(await until(() => cancelled)).toBe(true);
  });
});

it("takes another package's URL, Headers and query", async () => {
  const { client, server, requests } = await scene([200]);
  await client.get(named('URL', { href: `${server.url}/a` }), {
    headers: new undici.Headers({ b: '1' }),
    query: pairs('URLSearchParams', [['c', '2']]),
  });
  expect([requests[0].url, requests[0].headers.b]).toEqual(['/a?c=2', '1']);
});

it('asks for a range uncompressed, unless the caller chose a coding', async () => {
  const { client, requests } = await scene([200]);
  const headers = { Range: 'bytes=0-1' };
  await client.get('/', { headers });
  await (await client.fetch('/', { headers })).text();
  await client.extend({ headers }).get('/');
  await client.get('/', { headers: { ...headers, 'accept-encoding': 'br' } });
  expect(requests.map(({ headers }) => headers['accept-encoding'])).toEqual(['identity', 'identity', 'identity', 'br']);
});
