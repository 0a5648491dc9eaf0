const { createClient, HttpError } = require('got-through');
const nock = require('nock');

nock.disableNetConnect();
afterAll(() => nock.restore());

const client = createClient({ baseUrl: 'https://api.test', retry: { backoff: { initial: 1 } } });

test('nock sees a retried call', async () => {
  nock('https://api.test').get('/').reply(503).get('/').reply(200, { ok: true });
  const { body, attempts } = await client.get('/');
  expect(body).toStrictEqual({ ok: true });
  expect(attempts).toHaveLength(2);
}, 60_000);

test("an error suits Jest's matchers", async () => {
  nock('https://api.test').get('/').reply(404);
  await expect(client.get('/')).rejects.toThrow(HttpError);
}, 60_000);
