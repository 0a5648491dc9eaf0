import { expect, it } from 'vitest';
import { failure, scene } from '../support/servers.js';

async function detailOf(reply, options = {}, path = '/') {
  const step = (request) => ({ status: 400, ...(typeof reply === 'function' ? { body: reply(request) } : reply) });
  const { client } = await scene(step, { errorDetail: true });
  const { message } = await failure(client.post(path, options));
  return /Bad Request(?:: (.*))?\. Not retried/s.exec(message)[1];
}

it.each([
  [{ type: 'about:blank', title: 'Out of credit', detail: 'It costs 50.' }, 'Out of credit: It costs 50'],
  [{ title: 'Out of credit' }, 'Out of credit'],
  [{ error: 'invalid_grant', error_description: 'The code has expired' }, 'invalid_grant: The code has expired'],
  [{ error: { type: 'card_error', message: 'Declined' } }, 'Declined'],
  [{ message: ['name is empty', 'age is low'], error: 'Bad input' }, 'Bad input: name is empty; age is low'],
  [{ errors: [{ detail: 'No such page' }] }, 'No such page'],
  [{ detail: [{ loc: ['body'], msg: 'Field required' }] }, 'Field required'],
  [{ errorMessages: ['No such issue'], errors: {} }, 'No such issue'],
  [{ ErrorCode: 300, Message: 'No sender' }, 'No sender'],
  ['Too\r\n\u001b[31mmany\u202e\u2028items\0', 'Too [31mmany items'],
  ['😀'.repeat(300), `${'😀'.repeat(200)}…`],
  ['<html><h1>Bad</h1></html>', undefined],
  [{ id: 7, error: true }, undefined],
  [Buffer.from([0xff, 0, 1]), undefined],
])('reads the reason in %j', async (body, detail) => {
  expect(await detailOf({ body })).toBe(detail);
});

it('reads JSON that was asked for as bytes, and is off by default', async () => {
  const reply = { body: { message: 'No such size' } };
  expect(await detailOf(reply, { responseType: 'bytes' })).toBe('No such size');
  expect(await detailOf(reply, { errorDetail: false })).toBeUndefined();
  const { client } = await scene([{ status: 400, ...reply }]);
  expect((await failure(client.get('/'))).message).not.toContain('size');
});

const secret = 'hUnter/2 +é';
const key = 'sk_live_4eC39HqLyjWDarjtT1zdp7dc';

it.each([
  ['a token', { auth: { bearer: async () => key } }],
  ['a login', { auth: { username: 'ada', password: secret } }],
  ['a header', { headers: { 'x-whatever': key } }],
  ['a signature', { provider: { sign: ({ headers }) => void (headers['x-signature'] = key) } }],
  ['a cookie', { cookies: { session: key } }],
  ['a query', { query: { q: secret } }],
  ['a form', { form: { password: secret } }],
  ['JSON', { json: { user: { password: secret }, note: key } }],
  ['a secret path', { provider: { hasSecretPath: () => true } }, `/hooks/${key}`],
])('takes out %s, however the server quotes it', async (_name, options, path = '/') => {
  const sent = JSON.stringify([options.auth?.password, options.query, options.form, options.json]).includes('hUnter')
    ? secret
    : key;
  const echoes = [
    ({ url, headers, body }) => `Bad: ${[url, headers.authorization, headers.cookie, body].join(' ')}`,
    () => ({ message: `Bad: ${sent}, ${encodeURIComponent(sent)}, ${sent.toUpperCase()}` }),
    () => `Bad: ${'x '.repeat(92)}${sent}`,
    () => (sent === key ? `Bad: ${key.slice(0, 14)}...` : 'Bad: ***'),
  ];
  for (const echo of echoes) {
    const detail = await detailOf(echo, options, path);
    expect(detail).toMatch(/^Bad: /);
    expect(detail).not.toMatch(/unter|4eC39|sk_live|YWRhOm/i);
  }
});

it.each([
  { json: { pwd: 'hunter2' } },
  { json: { credentials: { first: { value: 'hunter2' } } } },
  { json: [{ tokens: ['hunter2'] }] },
  { json: { password: 'hunter2', filler: 'x'.repeat(200_000) } },
  { body: '<login><a:Password type="text">hunter2</a:Password></login>' },
])('finds a secret wherever a body names it: %#', async (options) => {
  const spellings = ['utf8', 'base64url', 'hex'].map((encoding) => Buffer.from('hunter2').toString(encoding));
  expect(await detailOf({ body: `Bad: ${spellings.join(' ')}` }, options)).toBe('Bad: *** *** ***');
});

it('keeps the names of fields, and counts', async () => {
  const message = 'max_tokens 9000 is too large';
  expect(await detailOf({ body: { message } }, { json: { model: 'm', max_tokens: 9000 } })).toBe(message);
});

it('keeps the words that are no secret', async () => {
  const message = 'Bearer tokens cannot set currency usdx with application/json';
  expect(await detailOf({ body: { message } }, { auth: { bearer: key }, json: { currency: 'usdx' } })).toBe(message);
});
