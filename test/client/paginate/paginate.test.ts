import https from 'node:https';
import { inspect } from 'node:util';
import { CookieJar } from 'tough-cookie';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, listen, quick, scene, serve } from '../../support/servers.js';

const linking = (url, body = []) => ({ headers: { link: `<${url}>; rel="next"` }, body });
const urlsOf = (requests) => requests.map(({ url }) => url);

async function readAll(pages, bodies = []) {
  for await (const { body } of pages) bodies.push(body);
  return bodies;
}

it('follows links, retrying and checking each page, and only as far as the loop asks', async () => {
  const { client, requests } = await scene([linking('?p=2', ['1']), 503, linking('/b/c', ['2']), linking('d')]);
  const pages = client.paginate('/a', { schema: z.array(z.coerce.number()) });
  const bodies = [];
  for await (const { body } of pages) if (bodies.push(body) === 3) break;
  expect(bodies).toEqual([[1], [2], []]);
  expect(await pages.next()).toEqual({ done: true, value: undefined });
  await client.close();
  expect(urlsOf(requests)).toEqual(['/a', '/a?p=2', '/a?p=2', '/b/c']);
});

it("keeps a link to the letter, adding only what it lacks of the client's query", async () => {
  const { client, requests } = await scene([linking('/%7Bid%7D?page=2&size=9&s=a%2Cb+c'), 200], {
    query: { key: 'k', size: 1, dropped: 1 },
    params: { id: 1 },
  });
  await readAll(client.paginate('/{id}', { params: { id: 7 }, query: { page: 1, since: 5, dropped: undefined } }));
  expect(urlsOf(requests)).toEqual(['/7?key=k&size=1&page=1&since=5', '/%7Bid%7D?page=2&size=9&s=a%2Cb+c&key=k']);
});

it('lays what next gives over the last request or over a link, with the options as they were given', async () => {
  const { client, requests } = await scene([linking('/ignored')]);
  const answers = [
    { query: { c: 1 } },
    { query: { d: 2 } },
    { url: 'z?c=0&e=1', query: { c: 3 } },
    { query: { c: 4 } },
  ];
  const options = { params: { id: 7 }, query: { limit: 5 }, next: async () => answers.shift() };
  const pages = client.paginate('/u/{id}?c=0', options);
  options.params.id = options.query.limit = 0;
  await readAll(pages);
  expect(urlsOf(requests)).toEqual([
    '/u/7?c=0&limit=5',
    '/u/7?limit=5&c=1',
    '/u/7?limit=5&c=1&d=2',
    '/u/z?e=1&c=3',
    '/u/z?e=1&c=4',
  ]);
});

it('follows the links of cached pages', async () => {
  const { client, requests } = await scene([linking('/2', [1]), { body: [2] }], { cache: { ttl: '1h' } });
  expect(await readAll(client.paginate('/1'))).toEqual(await readAll(client.paginate('/1')));
  expect(urlsOf(requests)).toEqual(['/1', '/2']);
});

it('ends with the error of a page, or with its reply if errors are not thrown', async () => {
  const { client } = await scene(({ url }) => ({ ...linking(`${url}x`, [url]), status: url === '/' ? 200 : 404 }));
  await expect(readAll(client.paginate('/'))).rejects.toMatchObject({ status: 404 });
  expect(await readAll(client.paginate('/', { throwHttpErrors: false }))).toEqual([['/'], ['/x']]);
});

it.each([
  ['a page that links to itself', [linking('')], {}, 1],
  ['a longer loop', [linking('/2'), linking('/3?a=MARKER&b=2'), linking('/4'), linking('/3?b=2&a=MARKER#x')], {}, 4],
  ['a link to where a redirect led', [{ status: 302, headers: { location: '/2' } }, linking('/2')], {}, 1],
  ['a cursor that stays', [200], { next: () => ({ query: { cursor: 'MARKER' } }) }, 2],
])('ends %s before a page is read twice', async (_name, steps, options, count) => {
  const bodies = [];
  const error = await failure(readAll((await scene(steps)).client.paginate('/1', options), bodies));
  expect(error).toMatchObject({ name: 'ResponseError', code: 'PAGING_LOOP', effect: 'none' });
  expect(bodies).toHaveLength(count);
  expect(inspect(error)).not.toContain('MARKER');
});

it.each([
  [{ link: '<ftp://127.0.0.1/MARKER>; rel=next' }, {}, 'BAD_LINK'],
  [{ link: '/MARKER; rel="next"' }, {}, 'BAD_LINK'],
  [{}, { next: () => '/MARKER' }, 'CALLBACK_FAILED'],
  [{}, { next: () => ({ url: null }) }, 'CALLBACK_FAILED'],
  [{}, { next: () => ({ query: {}, json: 1 }) }, 'CALLBACK_FAILED'],
  [{}, { next: () => ({ query: 'MARKER' }) }, 'INVALID_OPTIONS'],
])('yields the page, and then fails, for %j %o', async (headers, options, code) => {
  const bodies = [];
  const error = await failure(readAll((await scene([{ headers, body: [1] }])).client.paginate('/', options), bodies));
  expect([error.code, bodies]).toEqual([code, [[1]]]);
  expect(inspect(error)).not.toContain('MARKER');
});

it('does not wait for a next that hangs, once aborted', async () => {
  const controller = new AbortController();
  const next = () => new Promise(() => controller.abort());
  const pages = (await scene([200])).client.paginate('/', { next, signal: controller.signal });
  await expect(readAll(pages)).rejects.toMatchObject({ code: 'ABORTED' });
});

it.each([[{ next: 'cursor' }], [{ nxet() {} }], [{ params: { page: 1 } }], [null]])('refuses %o', async (options) => {
  const { client, requests } = await scene([200]);
  await expect(client.paginate('/', options).next()).rejects.toMatchObject({ code: 'INVALID_OPTIONS' });
  expect(requests).toEqual([]);
});

it.each([[{ idempotencyKey: 'job' }], [{ headers: { 'Idempotency-Key': 'job' } }]])(
  'gives each page a key of its own, the same in every attempt and run, from %j',
  async (options) => {
    const run = [linking('/2'), 500, linking('/3'), 200];
    const { client, requests } = await scene([...run, ...run]);
    const read = () => readAll(client.paginate('/1', { method: 'POST', json: { q: 1 }, ...options }));
    await read().then(read);
    const keys = requests.map(({ headers }) => headers['idempotency-key']);
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 1, 1, 3, 0, 1, 1, 3]);
    expect(keys[0]).toBe('job');
    expect(new Set(requests.map(({ method, body }) => `${method} ${body}`))).toEqual(new Set(['POST {"q":1}']));
  },
);

describe('another origin', () => {
  const credentials = (url) => {
    const cookieJar = new CookieJar();
    cookieJar.setCookieSync('jar=MARKER', url);
    return {
      auth: { bearer: () => 'MARKER' },
      headers: { 'x-api-key': 'MARKER', accept: 'text/plain' },
      query: { key: 'MARKER' },
      cookies: { id: 'MARKER' },
      cookieJar,
      beforeAttempt: ({ headers }) => void (headers['x-signature'] = 'MARKER'),
    };
  };
  const marks = ({ url, headers }) => JSON.stringify([url, headers]).split('MARKER').length - 1;

  it.each(['with', 'without'])('gets no credential, %s a baseUrl', async (base) => {
    const other = await serve((_request, index) => linking(index === 0 ? '/3' : `${home.url}/4`));
    const home = await serve([linking(`${other.url.replace('//', '//u:MARKER@')}/2`), 200]);
    const client = clientWith({ ...credentials(home.url), baseUrl: base === 'with' ? home.url : undefined });
    await readAll(client.paginate(`${home.url}/1`));
    expect([home.requests.map(marks), other.requests.map(marks)]).toEqual([
      [6, 6],
      [0, 0],
    ]);
    expect(other.requests[0].headers.accept).toBe('text/plain');
    expect(other.requests[0].headers).not.toHaveProperty('authorization');
  });

  it('gets none for the links of a first page that was redirected to it', async () => {
    const other = await serve([linking('/2'), 200]);
    const home = await serve([{ status: 307, headers: { location: `${other.url}/1` } }]);
    await readAll(clientWith().paginate(home.url, { ...credentials(home.url), cookieJar: undefined }));
    expect(other.requests.map(marks)).toEqual([0, 0]);
  });

  it("does not get the first URL's login, which its own origin does", async () => {
    const other = await serve([200]);
    const home = await serve([linking('/2'), linking(other.url)]);
    await readAll(clientWith().paginate(home.url.replace('//', '//u:p@')));
    const logins = [...home.requests, ...other.requests].map(({ headers }) => headers.authorization);
    expect(logins).toEqual(['Basic dTpw', 'Basic dTpw', undefined]);
  });

  it('gets no body', async () => {
    const other = await serve([200]);
    const pages = (await scene([linking(other.url)])).client.paginate('/', { method: 'POST', form: { token: 'a' } });
    await expect(readAll(pages)).rejects.toMatchObject({ code: 'BAD_LINK' });
    expect(other.requests).toEqual([]);
  });

  it('is shown no client certificate, and is not reached by http', async () => {
    const [own, mine] = await Promise.all([certificate('server'), certificate('client')]);
    const secure = (next) => {
      const server = https.createServer({ ...own, ca: mine.cert, requestCert: true, rejectUnauthorized: false });
      server.on('request', ({ socket }, response) =>
        response
          .writeHead(200, { link: `<${next}>; rel=next`, 'content-type': 'text/plain' })
          .end(`${socket.authorized}`),
      );
      return listen(server, 'https');
    };
    const plain = await serve([200]);
    const bodies = [];
    const pages = clientWith({ tls: { ca: own.cert, ...mine } }).paginate(await secure(await secure(plain.url)));
    expect((await failure(readAll(pages, bodies))).message).toContain('from https to http');
    expect([bodies, plain.requests]).toEqual([['true', 'false'], []]);
  });

  it('is not what a failover region is', async () => {
    const first = await serve([200]);
    await first.down();
    const second = await serve([linking('?p=2'), 200]);
    const client = clientWith({ baseUrl: first.url, failover: [second.url], auth: { bearer: 'MARKER' }, retry: quick });
    await readAll(client.paginate('/a'));
    expect(second.requests.map(marks)).toEqual([1, 1]);
  });
});
