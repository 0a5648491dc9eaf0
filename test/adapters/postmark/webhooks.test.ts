import { createServer, request as post } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readWebhook, WebhookError } from '#src/adapters/postmark/index.js';
import { listenOnLoopback } from '#src/testing/loopback.js';
import { failure } from '../../support/servers.js';
import { mail, startFake, withFake } from './support.js';

const auth = { username: 'postmark', password: 'pä:ss@word' };
const basic = (secret) => `Basic ${Buffer.from(secret).toString('base64')}`;
const authorization = basic(`${auth.username}:${auth.password}`);
const bigId = '4323372036854775807';

function web(body, headers = { authorization }) {
  const text = body?.constructor === Object ? JSON.stringify(body) : body;
  return new Request('http://127.0.0.1/hook', { method: 'POST', headers, body: text, duplex: 'half' });
}

/** `before` stands for a framework's middleware. */
async function receiver(options = auth, before = async () => {}) {
  const outcomes = [];
  const server = await listenOnLoopback(
    createServer(async (request, response) => {
      await before(request);
      const outcome = await readWebhook(request, options).catch((error) => error);
      outcomes.push(outcome);
      response.writeHead(outcome instanceof Error ? outcome.status : 200, outcome.headers).end();
    }),
  );
  onTestFinished(() => server.down());
  return { url: `http://127.0.0.1:${server.port}/hook`, outcomes };
}

describe('events', () => {
  test.each([
    ['Delivery', { Recipient: mail.To }],
    ['Bounce', { Email: mail.To, Type: 'HardBounce', ID: expect.any(Number) }],
    ['SpamComplaint', { Email: mail.To, CanActivate: false }],
    ['Open', { Recipient: mail.To, FirstOpen: true }],
    ['Click', { Recipient: mail.To, ClickLocation: 'HTML' }],
    ['SubscriptionChange', { Recipient: mail.To, SuppressSending: true }],
    ['Novel', {}],
  ])('%s goes from the fake to node:http, with the fields that we do not know', async (RecordType, fields) => {
    const [{ fake, postmark }, { url, outcomes }] = [await withFake(), await receiver()];
    const { MessageID, sendId } = await postmark.sendEmail(mail);
    await postmark.sendEmail({ ...mail, To: 'sam@example.com' });
    const event = { RecordType, MessageID, Extra: { deep: [1] } };
    expect(await fake.sendWebhook(url, event, auth)).toEqual({ status: 200, body: '' });
    expect(outcomes).toMatchObject([{ ...event, ...fields, Metadata: { 'send-id': sendId } }]);
  });

  test('inbound mail comes with no RecordType, and gets one', async () => {
    let posted;
    const { url, outcomes } = await receiver(auth, async (request) => (posted = request.body = await buffer(request)));
    const Attachments = [{ Name: 'a.pdf', Content: 'A'.repeat(2_000_000), ContentType: 'application/pdf' }];
    const withCredentials = Object.assign(new URL(url), auth);
    await (await startFake()).sendWebhook(withCredentials, { RecordType: 'Inbound', TextBody: 'Grüße', Attachments });
    expect(JSON.parse(posted).RecordType).toBeUndefined();
    expect(outcomes).toMatchObject([{ RecordType: 'Inbound', TextBody: 'Grüße', Attachments }]);
  });

  test('nulls stay, missing fields are empty, and a type named like a built-in is only unknown', async () => {
    const change = { RecordType: 'SubscriptionChange', MessageID: null, SuppressionReason: null, Tag: null };
    expect(await readWebhook(web(change), auth)).toMatchObject({ ...change, SuppressSending: false, Metadata: {} });
    expect(await readWebhook(web({ RecordType: 'constructor' }), auth)).toEqual({ RecordType: 'constructor' });
  });

  test('an id above 2^53 keeps its digits, and nothing else changes', async () => {
    const rest = { RecordType: 'Bounce', Details: `{"ID":${bigId}}` };
    const event = await readWebhook(web(`{"ID" : ${bigId},${JSON.stringify(rest).slice(1)}`), auth);
    expect(event).toMatchObject({ ...rest, ID: bigId });
  });

  test.each([
    ['parsed it', 7, (bytes) => ({ body: JSON.parse(bytes) })],
    ['kept its bytes', bigId, (bytes) => ({ body: bytes })],
    ['kept its text', bigId, (bytes) => ({ body: String(bytes) })],
    ['done both', bigId, (bytes) => ({ body: JSON.parse(bytes), rawBody: bytes })],
    ['only set an empty one', bigId, undefined],
  ])('the body is found where a framework has %s', async (_, ID, leave) => {
    const { url, outcomes } = await receiver(auth, async (request) =>
      Object.assign(request, leave ? leave(await buffer(request)) : { body: {} }),
    );
    await (await startFake()).sendWebhook(url, { RecordType: 'Bounce', ID }, auth);
    expect(outcomes).toMatchObject([{ RecordType: 'Bounce', ID }]);
  });
});

describe('refusals', () => {
  test.each([
    [undefined],
    ['Basic'],
    [authorization.replace('Basic', 'Bearer')],
    [basic('postmark:')],
    [basic(`postmark:${auth.password}x`)],
    [basic(`Postmark:${auth.password}`)],
  ])('credentials %s get 401, and the body stays unread', async (offered) => {
    const request = web({ RecordType: 'Open' }, offered ? { authorization: offered } : {});
    const error = await failure(readWebhook(request, auth));
    expect(error).toBeInstanceOf(WebhookError);
    expect(error).toMatchObject({ status: 401, headers: { 'www-authenticate': expect.stringMatching(/^Basic /) } });
    expect(request.bodyUsed).toBe(false);
    expect(inspect(error, { showHidden: true })).not.toMatch(/ss@word|cG9zdG1hcms/);
  });

  test.each([
    [{ username: '', password: '' }, ':'],
    [{ username: 'postmark', password: undefined }, 'postmark:undefined'],
    [undefined, 'undefined:undefined'],
  ])('the options %j match nothing', async (options, secret) => {
    const error = await failure(readWebhook(web({ RecordType: 'Open' }, { authorization: basic(secret) }), options));
    expect(error).toMatchObject({ name: 'OptionsError', status: 500, message: expect.stringContaining('password') });
  });

  test.each([
    ['', 'not valid JSON'],
    ['{"secret', 'not valid JSON'],
    ['["secret"]', 'not a JSON object'],
    ['{"secret":1}', 'no RecordType'],
    ['{"RecordType":"Bounce","Inactive":"secret"}', 'wrong type in Inactive'],
  ])('the body %j gets 400', async (body, fault) => {
    const error = await failure(readWebhook(web(body), auth));
    expect(error).toMatchObject({ status: 400, message: expect.stringContaining(fault) });
    expect(inspect(error)).not.toContain('secret');
  });

  test('a GET gets 405, and a body that is gone 500', async () => {
    const used = web({ RecordType: 'Open' });
    await used.text();
    expect((await failure(readWebhook(used, auth))).status).toBe(500);
    expect((await failure(readWebhook({ method: 'GET', headers: { authorization } }, auth))).status).toBe(405);
    const { url } = await receiver(auth, buffer);
    expect((await (await startFake()).sendWebhook(url, { RecordType: 'Open' }, auth)).status).toBe(500);
  });

  test('an endless body gets 413', async () => {
    const options = { ...auth, maxBodyBytes: 1000 };
    const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(100)) });
    expect((await failure(readWebhook(web(endless), options))).status).toBe(413);

    const { url } = await receiver(options);
    const request = post(url, { method: 'POST', headers: { authorization } }).on('error', () => {});
    request.write('x'.repeat(1001));
    const response = await new Promise((resolve) => request.on('response', resolve));
    expect(response.statusCode).toBe(413);
  });

  test('a sender that hangs up ends the call', async () => {
    const { url, outcomes } = await receiver(auth, async () => request.destroy());
    const request = post(url, { method: 'POST', headers: { authorization } }).on('error', () => {});
    request.write('{');
    await expect.poll(() => outcomes, { timeout: 30_000 }).toMatchObject([{ status: 400 }]);
  });
});

test('takes any of several passwords, and none that is missing or empty', async () => {
  const event = { RecordType: 'Novel' };
  const statusOf = (secret, password) =>
    readWebhook(web(event, { authorization: basic(`postmark:${secret}`) }), { ...auth, password }).then(
      () => 200,
      ({ status }) => status,
    );
  const secrets = ['new', 'old', 'new,old', '', ' ', 'undefined'];
  const statuses = await Promise.all(secrets.map((secret) => statusOf(secret, ['new', undefined, '', ' ', 'old'])));
  expect(statuses).toEqual([200, 200, 401, 401, 401, 401]);
  for (const password of [[], ['', undefined], ['new', 7]]) expect(await statusOf('new', password)).toBe(500);
});
