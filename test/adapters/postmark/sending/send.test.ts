import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { createPostmark, PostmarkError } from '#src/adapters/postmark/index.js';
import { HttpError, NetworkError, OptionsError, TimeoutError } from '#src/index.js';
import { failure, quick } from '../../../support/servers.js';
import { accountAt, mail, posts, withFake, withReplies } from '../support.js';

describe('retries', () => {
  test('a send rides out a 429 and a maintenance 503', async () => {
    const { fake, postmark } = await withFake();
    fake.fail(['throttle', 'maintenance']);
    const sent = await postmark.sendEmail(mail);
    expect(fake.requests).toHaveLength(3);
    expect(fake.deliveries).toMatchObject([{ MessageID: sent.MessageID, Metadata: { 'send-id': sent.sendId } }]);
    expect(sent).toMatchObject({ effect: 'applied', ErrorCode: 0, To: mail.To, foundBySearch: false });
  });

  test('a refused connection is retried, and fails with effect none', async () => {
    const { fake, postmark } = await withFake();
    await fake.down();
    const error = await failure(postmark.sendEmail(mail));
    expect(error).toMatchObject({ name: 'NetworkError', effect: 'none', attempts: { length: 4 } });
  });

  test('a 422 is a PostmarkError, and is not retried', async () => {
    const { server, postmark } = await withReplies([{ status: 422, body: { ErrorCode: 300, Message: 'Bad From.' } }]);
    const error = await failure(postmark.sendEmail(mail));
    expect(error).toBeInstanceOf(PostmarkError);
    expect(error).toBeInstanceOf(HttpError);
    expect(error).toMatchObject({ status: 422, errorCode: 300, effect: 'none', postmarkMessage: 'Bad From.' });
    expect(error.message).toContain('ErrorCode 300');
    expect(server.requests).toHaveLength(1);
  });

  test('the error code is read from the header when the body has none', async () => {
    const { server, postmark } = await withReplies([{ status: 503, headers: { 'x-pm-apierrorcode': 100 }, body: '' }]);
    expect(await failure(postmark.sendEmail(mail))).toMatchObject({ errorCode: 100, effect: 'none' });
    expect(server.requests).toHaveLength(4);
  });

  test.each([
    ['a reset', 'reset', NetworkError],
    ['a timeout', 'stall', TimeoutError],
    ['a 500', { status: 500, body: { ErrorCode: 101 } }, PostmarkError],
    ["a proxy's 502", { status: 502, body: '<html>' }, PostmarkError],
    ['a 408', 408, PostmarkError],
    ['a 503 that names a wait but not maintenance', { status: 503, headers: { 'retry-after': 0 } }, PostmarkError],
    ['a 303', { status: 303, headers: { location: '/elsewhere' } }, PostmarkError],
  ])('after %s the effect is unknown, and nothing is sent again', async (_name, step, Class) => {
    const timeout = step === 'stall' ? { attempt: '1s' } : undefined;
    const { server, postmark } = await withReplies([step, 200], { confirm: false, timeout });
    const error = await failure(postmark.sendEmail(mail));
    expect(error).toBeInstanceOf(Class);
    expect(error.effect).toBe('unknown');
    expect(error.message).toContain('may have been sent');
    expect(error.message).not.toMatch(/idempoten|\n/);
    expect(server.requests).toHaveLength(1);
  });

  test('sending and the rest of the API have a breaker each', async () => {
    const { fake, postmark } = await withFake({ breaker: { consecutiveFailures: 2, openFor: '30s' }, retry: false });
    fake.fail(({ method }) => (method === 'GET' ? 'maintenance' : undefined));
    await failure(postmark.getOutboundOverview());
    await failure(postmark.getOutboundOverview());
    expect((await failure(postmark.getOutboundOverview())).name).toBe('CircuitOpenError');
    await postmark.sendEmail(mail);
    expect(postmark.stats()).toMatchObject({
      [fake.url]: { breaker: 'open' },
      [`${fake.url}/email`]: { breaker: 'closed' },
    });
  });
});

describe('no option repeats a send by accident', () => {
  const always = () => ({ retry: true, idempotent: true, wait: 1 });

  test.each([
    ['a policy of the client', { retry: always }, {}],
    ['a policy of the call', {}, { retry: { policy: [() => undefined, always] } }],
    ['retry.statuses', { retry: { ...quick, statuses: [500] } }, {}],
    ['an Idempotency-Key header', { headers: { 'Idempotency-Key': 'key' } }, {}],
    ['hedge', { hedge: { after: 0 } }, {}],
  ])('%s', async (_name, clientOptions, callOptions) => {
    const { fake, postmark } = await withFake({ confirm: false, ...clientOptions });
    fake.fail(['error-after-accept']);
    expect((await failure(postmark.sendEmail(mail, callOptions))).effect).toBe('unknown');
    expect(fake.deliveries).toHaveLength(1);
  });

  test('a policy can repeat a refusal, but not a 406', async () => {
    const refusals = [405, 406].map((ErrorCode) => ({ status: 422, body: { ErrorCode } }));
    const { server, postmark } = await withReplies(refusals, { retry: always });
    expect((await failure(postmark.sendEmail(mail))).errorCode).toBe(406);
    expect(server.requests).toHaveLength(2);
  });

  test.each([
    { idempotent: true },
    { idempotencyKey: true },
    { throwHttpErrors: false },
    { charset: 'latin1' },
    { classify: () => 'success' },
  ])('%o is refused on a client and on a call', async (options) => {
    const { fake, postmark } = await withFake();
    const [name] = Object.keys(options);
    expect(() => createPostmark({ serverToken: 'token', baseUrl: fake.url, ...options })).toThrow(`${name}: cannot`);
    expect((await failure(postmark.sendEmail(mail, options))).issues[0].path).toBe(name);
    expect(fake.requests).toHaveLength(0);
  });
});

describe('what a 200 can hold', () => {
  test.each([
    ['the delayed reply, without ErrorCode', { MessageID: 'id', Message: 'Accepted, but delivery may be delayed.' }],
    ['fields of other types', { MessageID: 'id', ErrorCode: '0', Message: null, SubmittedAt: 5, To: null }],
  ])('%s is a success', async (_name, body) => {
    const { postmark } = await withReplies([{ body: { ...body, Novel: 1 } }]);
    expect(await postmark.sendEmail(mail)).toMatchObject({ MessageID: 'id', ErrorCode: 0, Novel: 1 });
  });

  test.each([{ body: '' }, { body: 'OK' }, { body: [] }, 'cut-body'])('%j is a success without an id', async (step) => {
    const { server, postmark } = await withReplies([step], { confirm: false });
    expect(await postmark.sendEmail(mail, { onUnknown: 'resend' })).toMatchObject({ effect: 'applied', MessageID: '' });
    expect(posts(server)).toHaveLength(1);
  });

  test('an ErrorCode without a MessageID is a refusal', async () => {
    const MessageID = '00000000-0000-0000-0000-000000000000';
    const { postmark } = await withReplies([{ body: { ErrorCode: 300, Message: 'No.', MessageID } }]);
    expect(await failure(postmark.sendEmail(mail))).toMatchObject({ errorCode: 300, effect: 'none' });
  });
});

describe('suppressed addresses', () => {
  test('come on the result when others got the mail, and on the error when nobody did', async () => {
    const { postmark } = await withFake({}, { suppressed: ['gone@example.com'] });
    const sent = await postmark.sendEmail({ ...mail, Cc: 'Gone@example.com' });
    const error = await failure(postmark.sendEmail({ ...mail, To: 'gone@example.com' }));
    expect([sent.inactiveRecipients, error.inactiveRecipients]).toEqual([['gone@example.com'], ['gone@example.com']]);
  });

  test.each([
    'Found inactive addresses: a@example.com, b.c@example.org.\nInactive recipients have bounced; ask help@example.net.',
    'Found inactive addresses: a@example.com,b.c@example.org. Inactive recipients have bounced.',
    'Message OK, but will not deliver to these inactive addresses:\na@example.com, b.c@example.org',
  ])('are read from %j', async (Message) => {
    const { postmark } = await withReplies([{ body: { MessageID: 'id', Message } }]);
    expect((await postmark.sendEmail(mail)).inactiveRecipients).toEqual(['a@example.com', 'b.c@example.org']);
  });
});

describe('errors', () => {
  test('no token, address or body text shows in an error or an event', async () => {
    const events = [];
    const options = { onEvent: (event) => events.push(event), timeout: { attempt: 300 } };
    const refusal = { status: 422, body: { ErrorCode: 406, Message: 'Found inactive addresses: MARKER@example.com' } };
    const errors = [];
    for (const step of [refusal, 401, 429, 500, 'reset', 'stall', { body: 'MARKER' }]) {
      const { server, postmark } = await withReplies([step], {
        ...options,
        serverToken: 'MARKER-1',
        confirm: { for: 50 },
      });
      const account = accountAt(server, { ...options, accountToken: 'MARKER-2' });
      const secret = { ...mail, To: 'MARKER@example.com', TextBody: 'MARKER' };
      const calls = await Promise.allSettled([
        postmark.sendEmail(secret),
        postmark.sendEmailBatch([secret]).then(([result]) => Promise.reject(result.error)),
        postmark.getBounces({ emailFilter: 'MARKER' }),
        account.createServer({ Name: 'MARKER' }),
      ]);
      errors.push(...calls.map((call) => call.reason).filter(Boolean));
      expect(inspect([postmark, account], { depth: null })).not.toContain('MARKER');
    }
    errors.push(await failure((async () => createPostmark({ serverToken: 'MARKER\nMARKER' }))()));

    expect(errors.length).toBeGreaterThanOrEqual(28);
    expect(events.length).toBeGreaterThan(56);
    for (const logged of [...errors, ...events]) {
      expect(inspect(logged, { depth: null }) + JSON.stringify(logged)).not.toMatch(/MARKER|idempoten/);
    }
  });

  test("the stack reaches the caller's code", async () => {
    const { fake, postmark } = await withFake({ confirm: { for: 20 } }, { searchLag: '1h' });
    async function theCaller(method, argument) {
      await postmark[method](argument);
    }
    const cases = [
      ['sendEmail', mail, 'maintenance'],
      ['sendEmail', mail, 'lost-reply'],
      ['sendEmail', {}, undefined],
      ['sendEmailBatch', [mail], 'maintenance'],
      ['getOutboundOverview', {}, 'error'],
    ];
    for (const [method, argument, fault] of cases) {
      fake.fail(() => fault);
      expect((await failure(theCaller(method, argument))).stack).toContain('theCaller');
    }
  });

  test.each([
    ['a token alone', 'token', 'serverToken'],
    ['an unset token', { serverToken: undefined }, 'serverToken'],
    ['an empty token', { serverToken: ' ' }, 'serverToken'],
    ["the official SDK's option", { serverToken: 'token', requestHost: 'host' }, 'requestHost'],
    ['a bad duration', { serverToken: 'token', confirm: { for: 'soon' } }, 'confirm.for'],
    ['a misspelt section', { serverToken: 'token', confirm: { four: 1 } }, 'confirm.four'],
    ['a bad choice', { serverToken: 'token', onUnknown: 'retry' }, 'onUnknown'],
    ['a bad client option', { serverToken: 'token', retry: { attempts: 0 } }, 'retry.attempts'],
  ])('createPostmark names the fault in %s', async (_name, options, path) => {
    const error = await failure((async () => createPostmark(options))());
    expect(error).toBeInstanceOf(OptionsError);
    expect(error.issues[0].path).toBe(path);
  });

  test('a callback, as the official SDK takes, is refused before anything is sent', async () => {
    const { fake, postmark } = await withFake();
    await expect(postmark.sendEmail(mail, () => undefined)).rejects.toThrow('callbacks are not supported');
    expect(fake.requests).toHaveLength(0);
  });
});
