import { describe, expect, test } from 'vitest';
import { isUnconfirmedSend } from '#src/adapters/postmark/index.js';
import { failure } from '../../../support/servers.js';
import { bodyOf, mail, metadataOf, postmarkAt, posts, queryOf, searches, withFake, withReplies } from '../support.js';

const briefly = { confirm: { for: 50 } };

describe('a lost reply', () => {
  test.each(['lost-reply', 'error-after-accept', 'cut-reply'])('%s is settled by a search that lags', async (fault) => {
    const { fake, postmark } = await withFake({}, { searchLag: 150 });
    fake.fail([fault, 'error', 'throttle']);
    const sent = await postmark.sendEmail({ ...mail, MessageStream: 'receipts' });
    expect(fake.deliveries).toHaveLength(1);
    expect(sent).toMatchObject({ MessageID: fake.deliveries[0].MessageID, To: mail.To, foundBySearch: true });
    expect(queryOf(fake.requests.at(-1))).toMatchObject({ messagestream: 'receipts', 'metadata_send-id': sent.sendId });
  });

  test('that search does not show fails as unknown, and findSent settles it later', async () => {
    const { fake, postmark } = await withFake(briefly);
    fake.fail(({ method }) => (method === 'POST' ? 'lost-reply' : 'maintenance'));
    const error = await failure(postmark.sendEmail({ ...mail, MessageStream: 'receipts' }, { sendId: 'order-7' }));
    expect(error).toMatchObject({ name: 'NetworkError', effect: 'unknown', sendId: 'order-7' });
    expect(error.message).toContain('findSent');
    expect(isUnconfirmedSend(error)).toBe(true);

    fake.fail([]);
    const message = await postmark.findSent('order-7', { messagestream: 'receipts' });
    expect(fake.deliveries).toMatchObject([{ MessageID: message.MessageID }]);
    expect(await postmark.findSent('order-7')).toBeUndefined();
  });

  test("is not hidden by a miss in the client's cache", async () => {
    const { postmark } = await withFake({ cache: { ttl: '1h' } });
    expect(await postmark.findSent('order-7')).toBeUndefined();
    const { MessageID } = await postmark.sendEmail(mail, { sendId: 'order-7' });
    expect(await postmark.findSent('order-7')).toMatchObject({ MessageID });
  });

  test.each([{ To: 'other@example.com' }, { Subject: 'Shipped' }])(
    'is not settled by an earlier message with the same sendId: %j',
    async (change) => {
      const { fake, postmark } = await withFake({ confirm: { for: 300 } });
      await postmark.sendEmail({ ...mail, Subject: 'Ordered' }, { sendId: 'order-7' });
      const second = { ...mail, Subject: 'Ordered', ...change };
      fake.fail(['reset']);
      expect((await failure(postmark.sendEmail(second, { sendId: 'order-7' }))).effect).toBe('unknown');
      fake.fail(['lost-reply']);
      const patient = { sendId: 'order-7', confirm: { for: '10s' } };
      expect((await postmark.sendEmail(second, patient)).MessageID).toBe(fake.deliveries[1].MessageID);
    },
  );

  test('a refusal is not unconfirmed, and is not searched for', async () => {
    const { fake, postmark } = await withFake({ onUnknown: 'resend' }, { serverToken: 'another' });
    expect(isUnconfirmedSend(await failure(postmark.sendEmail(mail)))).toBe(false);
    expect(fake.requests).toHaveLength(1);
  });

  test('a hit whose id only resembles ours proves nothing', async () => {
    const near = { TotalCount: 1, Messages: [{ MessageID: 'other', Metadata: { 'send-id': 'order-70' } }] };
    const { postmark } = await withReplies(['reset', { body: near }], { confirm: { for: 300 } });
    expect((await failure(postmark.sendEmail(mail, { sendId: 'order-7' }))).effect).toBe('unknown');
    expect(await postmark.findSent('order-7')).toBeUndefined();
  });

  test.each([
    ['refuses the token', 401],
    ['asks for a longer wait than is left', { status: 429, headers: { 'retry-after': 7200 } }],
  ])('searching ends when search %s', async (_name, step) => {
    const { server, postmark } = await withReplies(['reset', step], { confirm: { for: '1h' } });
    expect(await failure(postmark.sendEmail(mail))).toMatchObject({ name: 'NetworkError', effect: 'unknown' });
    expect(searches(server)).toHaveLength(1);
  });

  test.each([
    ['client', { timeout: 1000 }, {}],
    ['call', {}, { timeout: { total: 1000 } }],
  ])("searching ends at the %s's deadline, even if search stalls", async (_name, clientOptions, callOptions) => {
    const { postmark } = await withReplies(['reset', 'stall'], { confirm: { for: '1h' }, ...clientOptions });
    expect((await failure(postmark.sendEmail(mail, callOptions))).effect).toBe('unknown');
  });

  test.each(['client', 'call'])("the %s's signal ends the search, and the effect stays unknown", async (owner) => {
    const controller = new AbortController();
    const { signal } = controller;
    const onEvent = ({ type }) => type === 'success' && controller.abort('enough');
    const options = { confirm: { for: '1h' }, onUnknown: 'resend', onEvent, ...(owner === 'client' && { signal }) };
    const { fake, postmark } = await withFake(options, { searchLag: '1h' });
    fake.fail(['lost-reply']);
    const error = await failure(postmark.sendEmail(mail, owner === 'call' ? { signal } : {}));
    expect(error).toMatchObject({ name: 'AbortError', effect: 'unknown', cause: 'enough' });
    expect(fake.deliveries).toMatchObject([{ Metadata: { 'send-id': error.sendId } }]);
  });

  test('close lets a send finish its search, and refuses new calls', async () => {
    const { fake, postmark } = await withFake({}, { searchLag: 150 });
    fake.fail(['lost-reply']);
    const sending = postmark.sendEmail(mail);
    const closing = postmark.close();
    expect(await failure(postmark.sendEmail(mail))).toMatchObject({ code: 'CLIENT_CLOSED', effect: 'none' });
    expect((await sending).foundBySearch).toBe(true);
    await closing;
  });
});

describe("onUnknown: 'resend'", () => {
  test('sends again, with the same id, what search does not show', async () => {
    const { fake, postmark } = await withFake({ ...briefly, onUnknown: 'resend' });
    fake.fail(['reset']);
    const sent = await postmark.sendEmail(mail);
    expect(posts(fake).map((post) => bodyOf(post).Metadata['send-id'])).toEqual([sent.sendId, sent.sendId]);
    expect(fake.deliveries).toHaveLength(1);
  });

  test('does not send again what search shows', async () => {
    const { fake, postmark } = await withFake();
    fake.fail(['lost-reply']);
    await postmark.sendEmail(mail, { onUnknown: 'resend' });
    expect(posts(fake)).toHaveLength(1);
  });

  test('a refused resend leaves the effect unknown', async () => {
    const { server, postmark } = await withReplies(['reset', 422], { confirm: false, onUnknown: 'resend' });
    expect((await failure(postmark.sendEmail(mail))).effect).toBe('unknown');
    expect(server.requests).toHaveLength(2);
  });

  test('stops after three resends', async () => {
    const { server, postmark } = await withReplies([500], { confirm: false, onUnknown: 'resend' });
    expect((await failure(postmark.sendEmail(mail))).effect).toBe('unknown');
    expect(server.requests).toHaveLength(4);
  });

  test('never goes out earlier than the server asked', async () => {
    const step = { status: 503, headers: { 'retry-after': 3600 } };
    const { server, postmark } = await withReplies([step], { confirm: false, onUnknown: 'resend' });
    expect((await failure(postmark.sendEmail(mail))).retryAfter).toBe(3_600_000);
    expect(server.requests).toHaveLength(1);
  });
});

describe('the id', () => {
  test("is new for each send, and the caller's message is left alone", async () => {
    const { fake, postmark } = await withFake();
    const message = Object.freeze({ ...mail, Metadata: Object.freeze({ order: '7' }) });
    const sent = [await postmark.sendEmail(message), await postmark.sendEmail(message)];
    expect(sent[0].sendId).not.toBe(sent[1].sendId);
    expect(fake.deliveries.map(({ Metadata }) => Metadata)).toEqual(
      sent.map(({ sendId }) => ({ order: '7', 'send-id': sendId })),
    );
  });

  test.each([
    ['confirm is false', { confirm: false }, undefined],
    ['all ten fields are taken', {}, metadataOf(10)],
  ])('is left out, with the search, when %s', async (_name, options, Metadata) => {
    const { fake, postmark } = await withFake(options);
    fake.fail(['lost-reply']);
    const error = await failure(postmark.sendEmail({ ...mail, Metadata }));
    expect([error.effect, error.sendId, isUnconfirmedSend(error)]).toEqual(['unknown', undefined, false]);
    expect(fake.requests.map(bodyOf)).toEqual([{ ...mail, Metadata }]);
  });

  test('is added without a search by confirm: { for: 0 }', async () => {
    const { fake, postmark } = await withFake({ confirm: false });
    fake.fail(['lost-reply']);
    expect(isUnconfirmedSend(await failure(postmark.sendEmail(mail, { confirm: { for: 0 } })))).toBe(true);
    expect(fake.requests).toHaveLength(1);
  });

  test("is the message's own if it has one, in any case", async () => {
    const { fake, postmark } = await withFake();
    fake.fail(['lost-reply']);
    const sent = await postmark.sendEmail({ ...mail, metadata: { 'Send-Id': 'mine' } });
    expect(sent).toMatchObject({ sendId: 'mine', foundBySearch: true });
    expect(fake.deliveries[0].Metadata).toEqual({ 'Send-Id': 'mine' });
  });

  test.each([
    [mail, { sendId: 'x'.repeat(81) }, 'sendId'],
    [mail, { sendId: 'id', confirm: false }, 'sendId'],
    [{ ...mail, Metadata: { 'send-id': 'one' } }, { sendId: 'another' }, 'message.Metadata'],
  ])('is refused when it cannot be honoured: %#', async (message, options, path) => {
    const { postmark } = await withFake();
    expect((await failure(postmark.sendEmail(message, options))).issues[0].path).toBe(path);
  });
});

describe('bulk', () => {
  const request = { From: mail.From, Subject: 'News', TextBody: 'News.', Messages: [{ To: [{ email: mail.To }] }] };

  test('a lost reply is unknown, and is not resent even by a client that resends', async () => {
    const { server, postmark } = await withReplies(['reset'], { onUnknown: 'resend' });
    const error = await failure(postmark.sendBulkEmail(request));
    expect(isUnconfirmedSend(error)).toBe(true);
    expect(server.requests.map(bodyOf)).toMatchObject([
      { Metadata: { 'send-id': error.sendId }, Messages: [{ To: mail.To }] },
    ]);
  });

  test.each([
    [undefined, undefined, 'broadcast'],
    [undefined, 'issue-7', 'broadcast'],
    ['news', undefined, 'news'],
  ])(
    'on stream %s with id %s, the error names %s, and its advice finds the mail',
    async (MessageStream, sendId, stream) => {
      const { fake, postmark } = await withFake();
      fake.fail(['lost-reply']);
      const error = await failure(postmark.sendBulkEmail({ ...request, MessageStream }, { sendId }));
      expect(error.messageStream).toBe(stream);
      expect(error.message).toContain(`findSent(sendId, { messagestream: '${stream}' })`);
      const found = await postmark.findSent(error.sendId, { messagestream: error.messageStream });
      expect(found.MessageID).toBe(fake.deliveries[0].MessageID);
    },
  );

  test('on the default stream, another client finds it by its id alone', async () => {
    const { fake, postmark } = await withFake();
    fake.fail(['lost-reply']);
    const { sendId } = await failure(postmark.sendBulkEmail(request));
    expect(await postmarkAt(fake).findSent(sendId)).toMatchObject({ MessageStream: 'broadcast' });
  });

  test('single and batched mail in doubt names its stream too', async () => {
    const { postmark } = await withReplies(['reset'], { confirm: { for: 0 } });
    const news = { ...mail, MessageStream: 'news' };
    expect((await failure(postmark.sendEmail(news))).messageStream).toBe('news');
    expect(await postmark.sendEmailBatch([mail, news])).toMatchObject(
      ['outbound', 'news'].map((messageStream) => ({
        messageStream,
        error: { messageStream, message: expect.stringContaining(`'${messageStream}'`) },
      })),
    );
  });

  test('its id is read in either spelling', async () => {
    const { postmark } = await withReplies([{ body: { ID: 'bulk-1' } }]);
    expect((await postmark.sendBulkEmail(request)).Id).toBe('bulk-1');
  });

  test('gets no id if one of its messages has no room for it', async () => {
    const { server, postmark } = await withReplies([{ body: { Id: 'bulk-1', Status: 'Accepted' } }]);
    const result = await postmark.sendBulkEmail({ ...request, Messages: [{ To: mail.To, Metadata: metadataOf(10) }] });
    expect(result).toEqual({ Id: 'bulk-1', Status: 'Accepted', SubmittedAt: '' });
    expect(bodyOf(server.requests[0]).Metadata).toBeUndefined();
  });

  test('a 200 that is cut short is a success', async () => {
    const { postmark } = await withReplies(['cut-body']);
    expect(await postmark.sendBulkEmail(request)).toMatchObject({ Id: '', Status: 'Accepted' });
  });
});
