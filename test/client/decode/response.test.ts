import http from 'node:http';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { ResponseError } from '#src/index.js';
import { clientWith, failure, listen, scene, until } from '../../support/servers.js';

const typed = (type, body, headers = {}) => ({ headers: { 'content-type': type, ...headers }, body });
const read = async (step, options?) => (await (await scene([step])).client.get('/', options)).body;

describe('decoding', () => {
  it.each([
    ['JSON', typed('application/json', '{"a":1}'), {}, { a: 1 }],
    ['+json with a BOM', typed('Application/Problem+JSON; v=1', '\ufeff[1]'), {}, [1]],
    ['JSON in UTF-16 with no BOM', typed('application/json', Buffer.from('"é"', 'utf16le')), {}, 'é'],
    ['text', typed('text/plain', 'é'), {}, 'é'],
    ['XML', typed('application/atom+xml', '<a/>'), {}, '<a/>'],
    ['bytes', typed('image/png', 'ab'), {}, Buffer.from('ab')],
    ['an empty body', typed('application/json', ''), {}, undefined],
    ['an empty body as text', 204, { responseType: 'text' }, ''],
    ['mislabelled JSON', typed('text/html', '1'), { responseType: 'json' }, 1],
    ['JSON as bytes', typed('application/json', '1'), { responseType: 'bytes' }, Buffer.from('1')],
    ['a charset label', typed('text/plain; charset="ISO-8859-1"', Buffer.from([0x80, 0xe9])), {}, '€é'],
    ['a BOM over the label', typed('text/plain; charset=latin1', Buffer.from('\ufeffé', 'utf16le')), {}, 'é'],
    ['an unknown label', typed('text/plain; charset=none', 'é'), {}, 'é'],
    [
      'the charset option over the label',
      typed('text/plain; charset=utf-8', iconv.encode('똠방', 'euc-kr')),
      { charset: 'euc-kr' },
      '똠방',
    ],
    [
      "HTML's own charset",
      typed('text/html', iconv.encode('<meta charset="shift_jis">日本', 'shift_jis')),
      {},
      '<meta charset="shift_jis">日本',
    ],
    [
      "XML's own encoding",
      typed('text/xml', iconv.encode("<?xml version='1.0' encoding='big5'?>中", 'big5')),
      {},
      "<?xml version='1.0' encoding='big5'?>中",
    ],
    [
      'the label over the markup',
      typed('text/html; charset=utf-8', '<meta charset=big5>é'),
      {},
      '<meta charset=big5>é',
    ],
  ])('reads %s', async (_name, step, options, expected) => {
    expect(await read(step, options)).toEqual(expected);
  });

  it.each([
    ['{"a":\n1 2}', 'not valid JSON at line 2'],
    ['[1,\n2,\nNaN,\n4]', 'not valid JSON at line 3'],
    ['[1,', 'ends too soon'],
    ['<html>', 'looks like HTML'],
    [Buffer.from('\n"\xe9"', 'latin1'), 'not valid UTF-8 at line 2; set charset'],
  ])('refuses %j as JSON, without a retry, and the write is applied', async (body, message) => {
    const { client, requests } = await scene([typed('application/json', body)]);
    const error = await failure(client.put('/'));
    expect(error).toBeInstanceOf(ResponseError);
    expect(error).toMatchObject({ code: 'INVALID_BODY', effect: 'applied', message: expect.stringContaining(message) });
    expect(requests).toHaveLength(1);
  });

  it('gives an error page as what it is, whatever was asked for', async () => {
    const { client } = await scene([{ status: 400, ...typed('application/json', 'Bad') }]);
    expect(await failure(client.get('/', { responseType: 'json' }))).toMatchObject({
      status: 400,
      response: { body: 'Bad' },
    });
  });

  it('gives plain lower-case headers', async () => {
    const { client } = await scene([{ headers: { 'X-A': ['1', '2'], 'Set-Cookie': 'a=1', constructor: 'c' } }]);
    const { headers } = await client.get('/');
    expect(headers).toMatchObject({ 'x-a': '1, 2', 'set-cookie': ['a=1'], constructor: 'c' });
    expect(Object.getPrototypeOf(headers)).toBe(Object.prototype);
  });
});

describe('compression', () => {
  const text = 'squeeze '.repeat(100_000);

  it.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
  ])('undoes %s', async (encoding, compress) => {
    expect(await read(typed('text/plain', compress(text), { 'content-encoding': encoding }))).toBe(text);
  });

  it('retries a compressed body that ends too soon', async () => {
    const zipped = (body) => typed('text/plain', body, { 'content-encoding': 'gzip' });
    const { client } = await scene([zipped(gzipSync(text).subarray(0, 200)), zipped(gzipSync(text))]);
    expect(await client.get('/')).toMatchObject({ body: text, attempts: [{ code: 'INVALID_BODY' }, {}] });
  });

  it('accepts an empty body that claims to be compressed', async () => {
    expect(await read({ headers: { 'content-encoding': 'gzip' } })).toBeUndefined();
  });
});

describe('size limits', () => {
  /** A server whose body never ends, so only a client that stops reading can finish. */
  async function endless(status, headers, piece) {
    const state = { closed: false };
    const server = http.createServer((_request, response) => {
      let pieces = 0;
      const pump = () => {
        while (pieces++ < 2000 && response.write(piece));
      };
      response
        .writeHead(status, headers)
        .on('drain', pump)
        .on('close', () => (state.closed = true));
      pump();
    });
    return { url: await listen(server), state };
  }

  it('stops a reply as it inflates past maxResponseBytes', async () => {
    const { url, state } = await endless(200, { 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(10_000_000)));
    const error = await failure(clientWith().get(url, { maxResponseBytes: 1_000_000 }));
    expect(error).toMatchObject({ code: 'RESPONSE_TOO_LARGE', stopReason: 'not-retryable', effect: 'applied' });
    await until(() => state.closed);
  });

  it('allows exactly maxResponseBytes', async () => {
    expect(await read({ body: 'abc' }, { maxResponseBytes: 3 })).toBe('abc');
  });

  it('cuts an error body at 1 MB', async () => {
    const { url } = await endless(400, {}, Buffer.alloc(65_536));
    expect((await failure(clientWith().get(url))).response.body).toHaveLength(1_000_000);
  });
});

describe('schema', () => {
  it("gives the schema's output, also from an async one", async () => {
    const schema = z.object({ id: z.coerce.number() });
    expect(await read({ body: { id: '7', extra: 1 } }, { schema })).toEqual({ id: 7 });
    expect(await read({ body: { id: '7' } }, { schema: schema.refine(async () => true) })).toEqual({ id: 7 });
  });

  it('hands back no unchecked body with a 3xx', async () => {
    const moved = { status: 302, headers: { location: '/' }, body: { admin: true } };
    expect(await read(moved, { schema: z.object({ admin: z.boolean() }), maxRedirects: 0 })).toBeUndefined();
  });

  it('names the field at fault', async () => {
    const error = await failure(
      read({ body: { users: [{ id: 'x' }] } }, { schema: z.object({ users: z.array(z.object({ id: z.number() })) }) }),
    );
    expect(error).toMatchObject({ code: 'SCHEMA_MISMATCH', effect: 'applied', issues: [{ path: ['users', 0, 'id'] }] });
    expect(error.message).toContain('body.users.0.id (expected number)');
  });
});

describe('classify', () => {
  it('sees decoded 2xx replies, and its verdict decides retry and effect', async () => {
    const classify = ({ body }) =>
      body.busy ? 'throttled' : body.no ? { verdict: 'rejected', reason: 'out of\nstock.' } : undefined;
    const { client } = await scene([{ body: { busy: true } }, { body: { no: true } }], { classify });
    const error = await failure(client.post('/'));
    expect(error).toMatchObject({ status: 200, effect: 'none', attempts: { length: 2 } });
    expect(error.message).toContain('answered 200 OK: out of stock. Stopped');
  });

  it('can make a 404 a success', async () => {
    expect(await read({ status: 404, body: 'gone' }, { classify: () => 'success' })).toBe('gone');
  });

  it('cannot make an uncertain write safe', async () => {
    const { client } = await scene([500], { classify: () => ({ retry: true }) });
    expect((await failure(client.post('/'))).stopReason).toBe('unsafe');
  });

  it.each(['retry', { verdit: 'success' }, Promise.resolve('success')])('may not answer %o', async (answer) => {
    expect((await failure(read(200, { classify: () => answer }))).cause.message).toContain('classify must answer');
  });
});

it('resolves with the last reply after the same retries, given throwHttpErrors: false', async () => {
  const { client } = await scene([{ status: 503, body: { a: 1 } }], { throwHttpErrors: false });
  expect(await client.get('/', { schema: z.string() })).toMatchObject({
    status: 503,
    body: { a: 1 },
    attempts: { length: 4 },
  });
});

describe('resolveLinks', () => {
  it.each([
    ['<A  HREF = \'x?a=1&amp;b=2\' title="y">z</a>', '<A  HREF = \'$/dir/x?a=1&amp;b=2\' title="y">z</a>'],
    [
      '<img src=../i.png alt=é><form action="/go"><object data="o"><td background="b">',
      '<img src="$/i.png" alt=é><form action="$/go"><object data="$/dir/o"><td background="$/dir/b">',
    ],
    ['<img srcset="a.png 1x,b,c.png 2x, data:x,y 3x">', '<img srcset="$/dir/a.png 1x,$/dir/b,c.png 2x, data:x,y 3x">'],
    [
      '<a href="a"><base href="/other/"><a href="#top">',
      '<a href="$/other/a"><base href="$/other/"><a href="$/other/#top">',
    ],
    ['<noscript><img src="n"/></noscript>\r\n', '<noscript><img src="$/dir/n"/></noscript>\r\n'],
    ['<a href="mailto:a@example.com"><a href="HTTP://Example.com"><a href><a data-src="x">', undefined],
    ['<!-- <a href="x"> --><script>"<a href=x>"</script><textarea><a href=x></textarea> href="x"', undefined],
  ])('rewrites %j', async (html, expected) => {
    const { client, server } = await scene([
      { status: 302, headers: { location: '/dir/page' } },
      typed('text/html', html),
    ]);
    expect((await client.get('/', { resolveLinks: true })).body).toBe(expected?.replaceAll('$', server.url) ?? html);
  });
});
