import { Readable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import * as undici from 'undici';
import { describe, expect, it } from 'vitest';
import { failure } from '../../support/servers.js';
import { compressed, once, raw, redirect, runBoth, stall } from './comparison.js';

const get = (fetch, url) => fetch(url);
const given = (init) => (fetch, url) => fetch(url, init);
const posting = (makeBody, init?) => (fetch, url) =>
  fetch(url, { method: 'POST', body: makeBody(), duplex: 'half', ...init });
const requesting = (init, second?) => (fetch, url) => fetch(new Request(url, init), second);
const each = (values, row) => values.map(row);

function filled(form) {
  form.append('a', 'é\nb');
  form.append('file', new Blob(['one']));
  form.append('a', '');
  form.append('na"me', new File(['two'], 'é.txt', { type: 'text/plain' }));
  return form;
}

/** One with no `reason` and no `throwIfAborted`, as in older runtimes. */
function oldSignal(aborted = false) {
  const controller = new AbortController();
  if (aborted) controller.abort();
  Object.defineProperties(controller.signal, { reason: { value: undefined }, throwIfAborted: { value: undefined } });
  return controller;
}

/** Node departs from the Fetch standard on the other policies, so referrer.test.ts holds us to that. */
const policies = ['', 'origin', 'strict-origin', 'strict-origin-when-cross-origin', 'unsafe-url'];

const answered = [
  ...each(['GET', 'get', 'HEAD', 'head', 'POST', 'post', 'PUT', 'PATCH', 'delete', 'OPTIONS'], (method) => [
    `method ${method}`,
    given({ method }),
  ]),
  ...each(['DELETE', 'OPTIONS', 'PATCH', 'PURGE'], (method) => [`${method} with a body`, given({ method, body: 'a' })]),
  ['null for options', given(null)],
  ['options that are undefined or null', given({ method: undefined, headers: undefined, body: null, signal: null })],
  ['options that are inherited', given(Object.create({ method: 'PUT', body: 'a' }))],
  ['an agent, which is ignored', given({ agent: {} })],
  ['options for browsers', given({ credentials: 'omit', keepalive: true, priority: 'low', mode: 'cors' })],

  ...each(['/a b/é?q=é &r=%zz', '/a/../b//c', '/a#part', '/{id}', '/?a=1&&a=2&b'], (path) => [
    `the URL ${path}`,
    (fetch, url) => fetch(url + path),
  ]),
  ['a URL object', (fetch, url) => fetch(new URL('/a?b', url))],
  ['a URL that is an object with toString', (fetch, url) => fetch({ toString: () => url })],
  ['a URL in spaces, with one slash', (fetch, url) => fetch(` ${url.replace('//', '/')}/a `)],
  ...each(['data:,', 'data:text/csv;base64,YSxi', ' DATA:,a%20b#c'], (url) => [url, (fetch) => fetch(url)]),
  ['a Request for a data: URL', (fetch) => fetch(new Request('data:,a'))],
  ['a blob: URL', async (fetch) => (await fetch(URL.createObjectURL(new Blob(['a'])))).text()],

  ['headers as an object', given({ headers: { 'X-A': ' 1 ', b: 2, c: ['x', 'y'], d: '', e: undefined, f: 'é' } })],
  [
    'headers as pairs',
    given({
      headers: [
        ['a', '1'],
        ['A', '2'],
        ['cookie', 'a=1'],
        ['cookie', 'b=2'],
      ],
    }),
  ],
  ['headers as Headers', given({ headers: new Headers({ a: '1', accept: 'text/csv' }) })],
  ["headers as undici's Headers", given({ headers: new undici.Headers({ a: '1' }) })],
  ['headers as a Map', given({ headers: new Map([['a', '1']]) })],
  ['a condition', given({ headers: { 'if-none-match': '"1"' } })],
  ['a Range', given({ headers: { range: 'bytes=0-1' } })],
  ...each(['default', 'no-store', 'reload', 'no-cache', 'force-cache'], (cache) => [
    `cache: ${cache}`,
    given({ cache }),
  ]),
  ['cache: only-if-cached', given({ cache: 'only-if-cached', mode: 'same-origin' })],
  ['cache, and a header of its own', given({ cache: 'no-store', headers: { 'cache-control': 'max-age=5' } })],
  ...policies.flatMap((referrerPolicy) => [
    [
      `a referrer here, policy '${referrerPolicy}'`,
      (fetch, url) => fetch(url, { referrer: `${url}/a?b#c`, referrerPolicy }),
    ],
    [
      `a referrer elsewhere, policy '${referrerPolicy}'`,
      given({ referrer: 'http://u:p@from.test/a?b#c', referrerPolicy }),
    ],
  ]),
  ...each(['', 'about:client'], (referrer) => [`referrer '${referrer}'`, given({ referrer })]),

  ...Object.entries({
    text: () => 'é\ud800',
    'empty text': () => '',
    'text that looks like a name': () => '[object Object]',
    'a number': () => 0,
    'an array': () => [1, 2],
    'an object with toString': () => ({ toString: () => 'a' }),
    'a Buffer': () => Buffer.from('abc').subarray(1),
    'no bytes': () => new Uint8Array(),
    'an ArrayBuffer': () => new Uint8Array([1, 2]).buffer,
    'a Uint16Array': () => new Uint16Array([1, 0x6261]).subarray(1),
    'a DataView': () => new DataView(new Uint8Array([1, 2, 3]).buffer, 1, 1),
    "another realm's ArrayBuffer": () => runInNewContext('new Uint8Array([1, 2]).buffer'),
    'a Blob': () => new Blob(['a'], { type: 'image/png' }),
    'an empty Blob': () => new Blob([]),
    'a File': () => new File(['a'], 'a.txt'),
    URLSearchParams: () => new URLSearchParams("a=1&b=~!'( é&a=2"),
    FormData: () => filled(new FormData()),
    'a web stream': () => new Blob(['abc']).stream(),
    'a Node stream': () => Readable.from([Buffer.from('a'), Buffer.from('b')]),
    'an async generator': async function* () {
      yield Buffer.from('a');
    },
  }).map(([name, makeBody]) => [`a body of ${name}`, posting(makeBody)]),
  ['a body with its own type', posting(() => '{}', { headers: { 'content-type': 'application/json' } })],
  ['a stream with its length', posting(() => new Blob(['abc']).stream(), { headers: { 'content-length': '3' } })],

  ['a Request', requesting({ method: 'POST', body: 'é', headers: { a: '1' }, cache: 'reload' })],
  ['a Request with FormData', requesting({ method: 'POST', body: filled(new FormData()) })],
  ['a Request with a referrer, and options', requesting({ referrer: 'http://from.test/a' }, { method: 'PUT' })],
  [
    'a Request and other headers',
    requesting({ method: 'POST', body: 'a', headers: { a: '1' } }, { headers: { b: '2' } }),
  ],
  ['a Request and another body', requesting({ method: 'POST', body: 'a' }, { method: 'PUT', body: 'bc' })],
  ['a Request whose signal is taken off', requesting({ signal: AbortSignal.abort() }, { signal: null })],
  ['a Request that handles redirects', requesting({ redirect: 'manual' }), redirect(302)],
  [
    'a Request, which is then used',
    async (fetch, url) => {
      const request = new Request(url, { method: 'POST', body: 'a' });
      await fetch(request);
      return [request.bodyUsed, (await failure(fetch(request))).name];
    },
  ],

  ...each(
    [
      '200 Fine',
      '200 ',
      '200',
      '200 Très bien ✓',
      '201 Created',
      '299 X',
      '300 Choose',
      '302 Nowhere',
      '400 No such customer',
      '401 Who',
      '404 Not Found',
      '429 Slow',
      '500 Oops',
      '503 Later',
      '600 Odd',
      '999 Request denied',
    ],
    (line) => [`the status line '${line}'`, get, raw(line)],
  ),
  ...each(['204 None', '205 Reset', '304 Same'], (line) => [`the status line '${line}'`, get, raw(line, [], '')]),
  ['an empty body', get, raw('200 OK', ['content-length: 0'], '')],
  ['small JSON', get, raw('200 Fine', ['content-type: application/json', 'content-length: 2'], '{}')],
  ['bad JSON', get, raw('200 OK', ['content-type: application/json', 'content-length: 1'], '{')],
  ['repeated headers', get, raw('200 OK', ['set-cookie: a=1', 'Set-Cookie: b=2', 'x: 1', 'X: 2', 'empty:'])],
  ['a header beyond ASCII', get, raw('200 OK', ['x: é'])],
  ['an early hint', get, raw('103 Early Hints\r\n\r\nHTTP/1.1 200 Fine')],
  ...each(['gzip', 'deflate', 'br'], (coding) => [`a reply in ${coding}`, get, compressed(coding)]),
  ['a reply in bare deflate', get, compressed('raw', 'deflate')],
  ['a reply in X-GZIP', get, compressed('gzip', 'X-GZIP')],
  ['an empty reply in gzip', get, raw('200 OK', ['content-encoding: gzip', 'content-length: 0'], '')],

  ...[301, 302, 303, 307, 308].flatMap((status) => [
    [`a GET redirected by ${status}`, get, redirect(status)],
    [`a HEAD redirected by ${status}`, given({ method: 'HEAD' }), redirect(status)],
    [`a POST redirected by ${status}`, posting(() => 'a'), redirect(status)],
    [`a ${status} left to the caller`, given({ redirect: 'manual' }), redirect(status)],
  ]),
  ...each([303, 307], (status) => [
    `a PUT redirected by ${status}`,
    given({ method: 'PUT', body: 'a' }),
    redirect(status),
  ]),
  ['a Blob redirected by 307', posting(() => new Blob(['a'])), redirect(307)],
  ['a stream redirected by 303', posting(() => new Blob(['a']).stream()), redirect(303)],
  ...each(['/', '/next#part', '/é', '?a'], (location) => [`a redirect to ${location}`, get, redirect(302, location)]),
  [
    'a redirect to an error',
    get,
    (request, response, count) => (count === 1 ? raw('302 A', ['location: /b']) : raw('404 B'))(request, response),
  ],

  ['a signal of an older kind', (fetch, url) => fetch(url, { signal: oldSignal().signal })],
  [
    'an abort after the body was read',
    async (fetch, url) => {
      const controller = new AbortController();
      const text = await (await fetch(url, { signal: controller.signal })).text();
      controller.abort();
      return text;
    },
  ],
  [
    'a Response in a Proxy that binds its methods',
    async (fetch, url) => {
      const proxy = new Proxy(await fetch(url), {
        get: (target, name) =>
          name === 'url' ? 'mine' : typeof target[name] === 'function' ? target[name].bind(target) : target[name],
      });
      return [proxy.url, proxy.status, await proxy.clone().text(), await proxy.text()];
    },
  ],
  ...each(['url', 'redirected', 'type', 'status', 'statusText', 'clone'], (name) => [
    `a Response whose ${name} is redefined`,
    async (fetch, url) => Object.defineProperty(await fetch(url), name, { value: 'mine' })[name],
  ]),
  [
    'a Response made from ours',
    async (fetch, url) => fetch(url).then((first) => new Response(first.body, first)),
    raw('404 Gone away'),
  ],
  [
    'a Response, as an object',
    async (fetch, url) => fetch(url).then((response) => [response.constructor === Response, Object.keys(response)]),
  ],
  [
    'a Blob of the body',
    async (fetch, url) => (await (await fetch(url)).blob()).type,
    raw('200 OK', ['content-type: image/png']),
  ],
  [
    'a reader with its own buffer',
    async (fetch, url) => (await (await fetch(url)).body.getReader({ mode: 'byob' }).read(new Uint8Array(2))).value,
  ],
];

function aborting(makeController, reason?) {
  return async (fetch, url) => {
    const controller = makeController();
    const response = await fetch(url, { signal: controller.signal });
    controller.abort(reason);
    return response.body.getReader().read();
  };
}

let waiting;
function abortingAtServer(makeController, reason?) {
  return [(fetch, url) => fetch(url, { signal: (waiting = makeController()).signal }), () => waiting.abort(reason)];
}

const modern = () => new AbortController();

const refused = [
  ...each(['CONNECT', 'a b', ''], (method) => [`method '${method}'`, 'TypeError', given({ method })]),
  ...each(['GET', 'head'], (method) => [`${method} with a body`, 'TypeError', given({ method, body: '' })]),
  ...each(['cache', 'credentials', 'mode', 'redirect', 'referrer', 'referrerPolicy', 'signal'], (name) => [
    `a ${name} that is nonsense`,
    'TypeError',
    given({ [name]: 'nonsense' }),
  ]),
  ['only-if-cached across origins', 'TypeError', given({ cache: 'only-if-cached' })],
  ...each([{ a: 'b\nc' }, { 'a b': 'c' }, { a: '✓' }, [['a']]], (headers) => [
    `headers ${JSON.stringify(headers)}`,
    'TypeError',
    given({ headers }),
  ]),
  ...each(['about:blank', 'file:/nothing', 'ftp://127.0.0.1/', 'blob:nothing', 'data:nothing', 'http://'], (url) => [
    url,
    'TypeError',
    (fetch) => fetch(url),
  ]),
  ['an object for a URL', 'TypeError', (fetch) => fetch({})],
  [
    'a stream that has been read',
    'TypeError',
    async (fetch, url) => {
      const body = new Blob(['a']).stream();
      await body.pipeTo(new WritableStream());
      return posting(() => body)(fetch, url);
    },
  ],
  ['a stream redirected by 307', 'TypeError', posting(() => new Blob(['a']).stream()), redirect(307)],
  ['a redirect that is forbidden', 'TypeError', given({ redirect: 'error' }), redirect(302)],
  ['a forbidden redirect to nowhere', 'TypeError', given({ redirect: 'error' }), raw('302 Found')],
  ...each(['data:,a', 'http://'], (location) => [
    `a redirect to ${location}`,
    'TypeError',
    get,
    redirect(302, location),
  ]),
  ['a connection that is cut', 'TypeError', get, once((request) => request.socket.destroy())],
  [
    'a body that is cut',
    'TypeError',
    async (fetch, url) => (await fetch(url)).text(),
    (_request, response) => response.writeHead(200).write('a', () => response.socket.end()),
  ],
  ...each(['set', 'append', 'delete'], (change) => [
    `headers.${change} on a Response`,
    'TypeError',
    async (fetch, url) => (await fetch(url)).clone().headers[change]('a', '1'),
  ]),
  [
    'a clone of a used Response',
    'TypeError',
    (fetch, url) => fetch(url).then((response) => response.text().then(() => response.clone())),
  ],

  ['an abort beforehand', 'AbortError', given({ signal: AbortSignal.abort() })],
  ['an abort beforehand, with a reason', 'mine', given({ signal: AbortSignal.abort('mine') })],
  ['an abort beforehand, of a Request', 'mine', requesting({ signal: AbortSignal.abort('mine') })],
  ['an abort beforehand, of an older signal', 'AbortError', given({ signal: oldSignal(true).signal })],
  ['an abort before the headers', 'mine', ...abortingAtServer(modern, 'mine')],
  ['an abort before the headers, of an older signal', 'AbortError', ...abortingAtServer(oldSignal)],
  ['an abort in the body', 'AbortError', aborting(modern), stall],
  ['an abort in the body, of an older signal', 'AbortError', aborting(oldSignal), stall],
  ['an abort of a body that is here but unread', 'AbortError', aborting(modern), raw('404 No', ['content-length: 4'])],
];

describe('client.fetch does as the global does', () => {
  it.each(answered)('with %s', async (_name, send, reply) => {
    const { ours, global } = await runBoth(send, reply);
    expect([ours.message, global.message]).toEqual([undefined, undefined]);
    expect([ours.saw, ours.got]).toEqual([global.saw, global.got]);
  });

  it.each(refused)('in failing for %s', async (_name, rejected, send, reply) => {
    const { ours, global } = await runBoth(send, reply);
    expect([ours.got, global.got]).toEqual([{ rejected }, { rejected }]);
    expect(ours.saw).toEqual(global.saw);
  });
});
