import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { scene, scratch } from '../../support/servers.js';

const ways = {
  request: (client, url, options) => client.request(url, options),
  stream: async (client, url, options) => (await client.stream(url, options)).body.toArray(),
  download: (client, url, options) => client.download(url, Object.assign(options, { to: join(scratch(), 'file') })),
  fetch: async (client, url, options) => (await client.fetch(url, options)).text(),
};

function formWith(value) {
  const form = new FormData();
  form.set('a', value);
  return form;
}

const text = () => new TextEncoder().encode('first');

/** Each says `first`, and is then made to say `later`. */
const forAll = [
  ['a Buffer', () => ({ body: Buffer.from('first') }), ({ body }) => body.write('later')],
  ['an ArrayBuffer', () => ({ body: text().buffer }), ({ body }) => Buffer.from(body).write('later')],
  ['a DataView', () => ({ body: new DataView(text().buffer) }), ({ body }) => Buffer.from(body.buffer).write('later')],
  ['FormData', () => ({ body: formWith('first') }), ({ body }) => body.set('a', 'later')],
  ['URLSearchParams', () => ({ body: new URLSearchParams('a=first') }), ({ body }) => body.set('a', 'later')],
  ['Headers', () => ({ headers: new Headers({ a: 'first' }) }), ({ headers }) => headers.set('a', 'later')],
  ["a header's array", () => ({ headers: { a: ['first'] } }), ({ headers }) => headers.a.fill('later')],
  ['the options', () => ({ body: 'first' }), (options) => Object.assign(options, { body: 'later', method: 'later' })],
  ['the URL', (url) => void (url.pathname = '/first'), (_options, url) => (url.pathname = '/later')],
];
const forCalls = [
  ['json', () => ({ json: { a: ['first'] } }), ({ json }) => json.a.fill('later')],
  ['a form', () => ({ form: { a: ['first'] } }), ({ form }) => form.a.fill('later')],
  ['a query', () => ({ query: { a: ['first'] } }), ({ query }) => query.a.fill('later')],
  ['cookies', () => ({ cookies: { a: 'first' } }), ({ cookies }) => (cookies.a = 'later')],
  ['params', (url) => ((url.pathname = '/{a}'), { params: { a: 'first' } }), ({ params }) => (params.a = 'later')],
];

// The encoder of a legacy charset loads on its first use, and every call here is made to wait as that one does.
vi.mock('#src/client/request/charset.js', async (original) => {
  const real = await original();
  return { ...real, charsetFor: (label) => (label ? Promise.resolve(real.charsetFor(label)) : real.charsetFor(label)) };
});

describe.each(
  Object.entries(ways).flatMap(([way, send]) => [
    [way, 'no charset', send, undefined],
    [way, 'a charset to load', send, 'shift_jis'],
  ]),
)('%s, with %s,', (way, _label, send, charset) => {
  it.each(way === 'fetch' ? forAll : [...forAll, ...forCalls])(
    'sends %s as it was given',
    async (_name, make, change) => {
      const { client, server, requests } = await scene([429, 200], { charset });
      const url = new URL(server.url);
      const options = { method: 'PUT', ...make(url) };
      const sending = send(client, url, options);
      change(options, url);
      await sending;
      const words = requests.map(({ url, headers, body }) => {
        // A form's random boundary can spell either word.
        const boundary = /boundary=(.+)/.exec(headers['content-type'])?.[1] ?? '';
        return `${url} ${JSON.stringify(headers)} ${body}`.replaceAll(boundary, '').match(/first|later/g);
      });
      expect(words).toEqual([['first'], ['first']]);
    },
  );
});

it('copies bytes up to 16 MB, and no larger', async () => {
  const { client } = await scene([200]);
  const memory = Buffer.alloc(16 * 1024 * 1024 + 1);
  const shares = [];
  const beforeAttempt = ({ body }) => shares.push(body.buffer === memory.buffer);
  for (const body of [memory.subarray(1), memory]) await client.put('/', { body, beforeAttempt });
  expect(shares).toEqual([false, true]);
});

it("keeps beforeAttempt from the caller's bytes, and from the header arrays of other attempts", async () => {
  const { client, requests } = await scene([429, 200], { headers: { a: ['1'] } });
  const body = Buffer.from('first');
  await client.put('/', {
    body,
    beforeAttempt: (request) => request.body.write('later') + request.headers.a.push('2'),
  });
  await client.get('/');
  expect([String(body), ...requests.map(({ headers }) => headers.a)]).toEqual(['first', '1, 2', '1, 2', '1']);
});
