import { describe, expect, test } from 'vitest';
import { failure, serve } from '../../support/servers.js';
import { accountAt, mail, postmarkAt, queryOf, withFake, withReplies } from './support.js';

describe('after a 500, the method and not the HTTP verb decides on a retry', () => {
  test.each([
    ['validateTemplate', postmarkAt, [{ Subject: 'Hi' }], 2],
    ['createSuppressions', postmarkAt, ['news', { Suppressions: [] }], 2],
    ['editMessageStream', postmarkAt, ['news', {}], 2],
    ['retryInboundHookForMessage', postmarkAt, ['id'], 1],
    ['bypassBlockedInboundMessage', postmarkAt, ['id'], 1],
    ['createTemplate', postmarkAt, [{ Name: 'Welcome' }], 1],
    ['verifyDomainSPF', accountAt, [7], 2],
    ['rotateDomainDKIM', accountAt, [7], 1],
    ['createSenderSignature', accountAt, [{ FromEmail: mail.From }], 1],
    ['resendSenderSignatureConfirmation', accountAt, [7], 1],
  ])('%s', async (name, create, args, requests) => {
    const server = await serve([500, { body: {} }]);
    const method = create(server)[name];
    const outcome = await method(...args).catch((error) => error);
    expect([server.requests.length, outcome.effect]).toEqual([requests, requests === 1 ? 'unknown' : undefined]);
  });
});

describe('arguments', () => {
  test('call options come last', async () => {
    const { server, postmark } = await withReplies([500]);
    await failure(postmark.getSuppressions('news', undefined, { retry: false }));
    expect((await failure(postmark.getServer({ signal: AbortSignal.abort() }))).name).toBe('AbortError');
    expect(server.requests).toHaveLength(1);
  });

  test('an id cannot leave its segment', async () => {
    const { server, postmark } = await withReplies([{ body: {} }]);
    await postmark.getTemplate('../server?x');
    expect(server.requests[0].url).toBe('/templates/..%2Fserver%3Fx');
  });

  test.each([
    ['deleteTemplate', [undefined], 'idOrAlias'],
    ['deleteTemplate', [''], 'idOrAlias'],
    ['deleteTemplate', ['..'], 'idOrAlias'],
    ['getBounces', [{ fromDate: new Date(NaN) }], 'filter.fromDate'],
    ['getBounces', [{}, { retries: 2 }], 'retries'],
    ['createWebhook', [{ Triggers: { Open: true } }], 'body.Triggers.Open'],
    ['createSuppressions', ['news', { Suppressions: Array(51).fill({ EmailAddress: mail.To }) }], 'body.Suppressions'],
  ])('%s names its bad argument: %#', async (name, args, path) => {
    const { server, postmark } = await withReplies([200]);
    expect(await failure(postmark[name](...args))).toMatchObject({ name: 'OptionsError', issues: [{ path }] });
    expect(server.requests).toHaveLength(0);
  });

  test('a Date is sent as US Eastern time, or as the day there', async () => {
    const { server, postmark } = await withReplies([{ body: {} }]);
    const [winter, summer] = [new Date('2026-01-15T03:04:05Z'), new Date('2026-07-15T04:00:00Z')];
    await postmark.getBounces({ fromDate: winter, toDate: summer });
    await postmark.getOutboundOverview({ fromdate: winter, todate: summer, messagestream: 'news' });
    expect(server.requests.map(queryOf)).toMatchObject([
      { fromDate: '2026-01-14T22:04:05', toDate: '2026-07-15T00:00:00' },
      { fromdate: '2026-01-14', todate: '2026-07-15', messagestream: 'news' },
    ]);
  });
});

describe('replies', () => {
  test('the overview counts what was sent', async () => {
    const { fake, postmark } = await withFake();
    await postmark.sendEmail({ ...mail, Tag: 'receipt' });
    await postmark.sendEmail(mail);
    fake.fail(['error', 'reset']);
    expect(await postmark.getOutboundOverview({ tag: 'receipt' })).toMatchObject({ Sent: 1, UniqueOpens: 0 });
  });

  test('omitted zeros are filled in, and unknown fields pass', async () => {
    const { postmark } = await withReplies([
      { body: { Days: [{ Date: '2026-01-01', Opens: 2, Novel: 1 }], Unique: null } },
    ]);
    expect(await postmark.getEmailOpenCounts()).toEqual({
      Days: [{ Date: '2026-01-01', Opens: 2, Unique: 0, Novel: 1 }],
      Opens: 0,
      Unique: 0,
    });
  });

  test('nulls, and numbers as text, are read', async () => {
    const message = { MessageID: 'id', To: [{ Email: mail.To, Name: null }], Cc: null, Attachments: [{ Name: 'a' }] };
    const { postmark } = await withReplies([{ body: { TotalCount: '1', Messages: [message] } }]);
    expect(await postmark.getOutboundMessages()).toMatchObject({
      TotalCount: 1,
      Messages: [{ ...message, Cc: [], Metadata: {} }],
    });
  });

  test.each([
    ['getBounce', [7], { Tag: null }, { RecordType: 'Bounce', From: '', Tag: undefined }],
    ['createTemplate', [{}], { TemplateId: 7 }, { TemplateId: 7, Alias: null, Subject: '', HtmlBody: null }],
    ['getMessageOpens', [], { Opens: [{}] }, { Opens: [{ RecordType: 'Open', Tag: '', Client: { Name: '' } }] }],
    ['validateTemplate', [{}], { HtmlBody: null }, { HtmlBody: { ContentIsValid: true, ValidationErrors: [] } }],
    ['getMessageStream', ['news'], { ArchivedAt: null, Description: null }, { ArchivedAt: null, Description: null }],
    ['getBulkEmailStatus', ['id'], { ID: 'id', Status: 'Cancelled' }, { Id: 'id', Status: 'Cancelled', Subject: '' }],
  ])('%s gives what its type says', async (name, args, body, expected) => {
    const { postmark } = await withReplies([{ body }]);
    expect(await postmark[name](...args)).toMatchObject(expected);
  });

  test.each([[''], [' \n'], ['null']])('%j is no list, and is not cached as one', async (body) => {
    const { postmark } = await withReplies(
      [{ body }, { body }, { body: { Suppressions: [{ EmailAddress: mail.To }] } }],
      { cache: { ttl: '1h' } },
    );
    expect((await failure(postmark.findSent('id'))).name).toBe('ResponseError');
    expect((await failure(postmark.getSuppressions('news'))).name).toBe('ResponseError');
    expect((await postmark.getSuppressions('news')).Suppressions).toHaveLength(1);
  });

  test.each([[{ Sent: 'many' }], ['<html>'], [[]]])('%j is no overview', async (body) => {
    const { postmark } = await withReplies([{ body }]);
    expect((await failure(postmark.getOutboundOverview())).name).toBe('ResponseError');
  });

  test("those that hold secrets stay out of the client's cache", async () => {
    const cache = { ttl: '1h', store: new Map() };
    const { server, postmark } = await withReplies([{ body: {} }], { cache });
    const account = accountAt(server, { cache });
    await Promise.all([
      postmark.getServer(),
      postmark.getWebhooks(),
      postmark.getWebhook(7),
      account.getServers(),
      account.getServer(7),
    ]);
    expect(cache.store.size).toBe(0);
    await postmark.getOutboundOverview();
    expect(cache.store.size).toBe(1);
  });

  test('a redirect is a failure, and the token does not follow it', async () => {
    const { server, postmark } = await withReplies([{ status: 302, headers: { location: '/login' } }, { body: {} }]);
    expect(await failure(postmark.getServer())).toMatchObject({ name: 'PostmarkError', status: 302 });
    expect(server.requests).toHaveLength(1);
  });
});
