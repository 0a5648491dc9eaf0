import { describe, expect, test } from 'vitest';
import { failure } from '../../../support/servers.js';
import { bodyOf, mail, metadataOf, numbered, posts, searches, withFake, withReplies } from '../support.js';

/** The effects as runs, such as `500 applied`. */
function runs(results) {
  const found = [];
  for (const { effect } of results) {
    if (found.at(-1)?.[1] === effect) found.at(-1)[0]++;
    else found.push([1, effect]);
  }
  return found.map((run) => run.join(' '));
}

function expectEachDeliveredOnce(fake, results) {
  const ids = new Map(fake.deliveries.map(({ Subject, MessageID }) => [Subject, MessageID]));
  expect([fake.deliveries.length, ids.size]).toEqual([results.length, results.length]);
  expect(results.map(({ MessageID }) => MessageID)).toEqual(results.map((_, index) => ids.get(String(index))));
}

describe('splitting', () => {
  test('at 500 messages, with results in input order', async () => {
    const { fake, postmark } = await withFake();
    expectEachDeliveredOnce(fake, await postmark.sendEmailBatch(numbered(1001)));
    expect(fake.requests.map((request) => bodyOf(request).length)).toEqual([500, 500, 1]);
  });

  test('at 50 MB, counted in bytes, and the message that moves on can still be found', async () => {
    const { fake, postmark } = await withFake({ confirm: { for: '50s' } });
    fake.fail([undefined, 'lost-reply']);
    expectEachDeliveredOnce(fake, await postmark.sendEmailBatch(numbered(11, { TextBody: 'é'.repeat(2_400_000) })));
    expect(posts(fake).map(({ body }) => Math.round(body.length / 1e6))).toEqual([48, 5]);
  });

  test('templated messages are wrapped, and numbered after the sendId', async () => {
    const { fake, postmark } = await withFake();
    const message = { From: mail.From, To: mail.To, TemplateAlias: 'welcome', TemplateModel: {} };
    const results = await postmark.sendEmailBatchWithTemplates([message, message], { sendId: 'run' });
    expect(results.map(({ sendId }) => sendId)).toEqual(['run-0', 'run-1']);
    expect((await postmark.findSent('run-1')).MessageID).toBe(fake.deliveries[1].MessageID);
  });

  test('a request gets more time for its size, unless the user set a deadline', async () => {
    const limits = [];
    const retry = ({ elapsed, remaining }) => (limits.push(Math.round((elapsed + remaining) / 1000)), { retry: false });
    const { postmark } = await withReplies([500], { confirm: false, retry });
    const large = [{ ...mail, TextBody: 'x'.repeat(2_000_000) }];
    await postmark.sendEmailBatch([mail]);
    await postmark.sendEmailBatch(large);
    await postmark.sendEmailBatch(large, { timeout: '50s' });
    expect(limits.slice(0, 2)).toEqual([120, 132]);
    expect(limits[2]).toBeLessThanOrEqual(50);
  });

  test('an empty list makes no request', async () => {
    const { fake, postmark } = await withFake();
    expect([await postmark.sendEmailBatch([]), fake.requests]).toEqual([[], []]);
  });
});

describe('a lost chunk', () => {
  test.each(['lost-reply', 'error-after-accept', 'cut-reply'])(
    '1,200 messages with %s in the middle give 1,200 true results from one search',
    async (fault) => {
      const { fake, postmark } = await withFake();
      fake.fail([undefined, fault]);
      const results = await postmark.sendEmailBatch(numbered(1200));
      expectEachDeliveredOnce(fake, results);
      expect(results.filter(({ foundBySearch }) => foundBySearch)).toEqual(results.slice(500, 1000));
      expect(searches(fake)).toHaveLength(1);
    },
  );

  test('is searched for on each of its streams, until search catches up', async () => {
    const { fake, postmark } = await withFake({}, { searchLag: 200 });
    fake.fail(['lost-reply']);
    const messages = numbered(40).map((message, index) => ({
      ...message,
      MessageStream: index % 2 ? 'news' : undefined,
    }));
    expectEachDeliveredOnce(fake, await postmark.sendEmailBatch(messages));
  });

  test("is settled in a few searches even if no message has room for the chunk's name", async () => {
    const { fake, postmark } = await withFake();
    fake.fail(['lost-reply']);
    expectEachDeliveredOnce(fake, await postmark.sendEmailBatch(numbered(600, { Metadata: metadataOf(9) })));
    expect(searches(fake)).toHaveLength(2);
  });

  test('leaves unknown what search does not show', async () => {
    const { fake, postmark } = await withFake({ confirm: { for: '2s' } }, { suppressed: ['gone@example.com'] });
    fake.fail(['lost-reply']);
    const results = await postmark.sendEmailBatch([mail, { ...mail, To: 'gone@example.com' }]);
    expect(results[0].effect).toBe('applied');
    expect(results[1]).toMatchObject({ effect: 'unknown', ErrorCode: -1, sendId: expect.any(String) });
    expect(results[1]).not.toHaveProperty('MessageID');
    expect(results[1].error.message).toContain('findSent');
  });

  test('does not take one hit as proof for two messages that share an id', async () => {
    const { fake, postmark } = await withFake({}, { suppressed: ['gone@example.com'] });
    fake.fail(['lost-reply']);
    const shared = { ...mail, Metadata: { 'send-id': 'same' } };
    expect(runs(await postmark.sendEmailBatch([shared, { ...shared, To: 'gone@example.com' }]))).toEqual(['2 unknown']);
  });

  test('is resent, if asked, without the messages that search shows', async () => {
    const { fake, postmark } = await withFake({ confirm: { for: '2s' }, onUnknown: 'resend' });
    fake.fail(['lost-reply']);
    const results = await postmark.sendEmailBatch([mail, { ...mail, Metadata: metadataOf(10) }]);
    expect(runs(results)).toEqual(['2 applied']);
    expect(posts(fake).map((post) => bodyOf(post).length)).toEqual([2, 1]);
  });

  test.each([[[{ MessageID: 'id' }]], [{}], ['<html>']])('a 200 with %j for two messages is unknown', async (body) => {
    const { postmark } = await withReplies([{ body }], { confirm: false });
    expect(runs(await postmark.sendEmailBatch([mail, mail]))).toEqual(['2 unknown']);
  });
});

describe('one failure loses no other result', () => {
  test('messages that we or Postmark refuse', async () => {
    const { fake, postmark } = await withFake({}, { suppressed: ['gone@example.com'] });
    const unwritable = { ...mail, Extra: 1n };
    const messages = [mail, { ...mail, To: [] }, null, unwritable, { ...mail, To: 'gone@example.com' }, mail];
    const results = await postmark.sendEmailBatch(messages);
    expect(runs(results)).toEqual(['1 applied', '4 none', '1 applied']);
    expect(results.slice(1, 4).map(({ error }) => error.issues[0].path)).toEqual([
      'messages[1].To',
      'messages[2]',
      'messages[3]',
    ]);
    expect(results[4]).toMatchObject({
      ErrorCode: 406,
      inactiveRecipients: ['gone@example.com'],
      error: { errorCode: 406 },
    });
    expect(results[5].MessageID).toBe(fake.deliveries[1].MessageID);
  });

  test('a list of only invalid messages still gets its results', async () => {
    const { postmark } = await withFake();
    expect(runs(await postmark.sendEmailBatch([{}, {}]))).toEqual(['2 none']);
  });

  test('a first chunk that is refused', async () => {
    const { fake, postmark } = await withFake({ retry: false });
    fake.fail(['maintenance']);
    const results = await postmark.sendEmailBatch(numbered(501));
    expect(runs(results)).toEqual(['500 none', '1 applied']);
    expect(results[0].ErrorCode).toBe(100);
  });

  test('an abort while the second chunk is out', async () => {
    const controller = new AbortController();
    const { fake, postmark } = await withFake();
    fake.fail(() => (fake.requests.length === 2 ? (controller.abort(), 'stalled-reply') : undefined));
    const results = await postmark.sendEmailBatch(numbered(1200), { signal: controller.signal });
    expect(runs(results)).toEqual(['500 applied', '500 unknown', '200 none']);
    expect([results[500].error.name, results[1000].error.name]).toEqual(['AbortError', 'AbortError']);
    expect(fake.requests).toHaveLength(2);
  });

  test('a deadline, which covers all chunks together', async () => {
    const { fake, postmark } = await withFake();
    fake.fail(['stalled-reply']);
    const results = await postmark.sendEmailBatch(numbered(501), { timeout: '2s' });
    expect(runs(results)).toEqual(['500 unknown', '1 none']);
    expect([results[500].error.name, fake.requests.length]).toEqual(['TimeoutError', 1]);
  });
});

describe('it throws when Postmark took no request', () => {
  test('a bad token, which is tried once', async () => {
    const { fake, postmark } = await withFake({}, { serverToken: 'another' });
    expect(await failure(postmark.sendEmailBatch(numbered(1001)))).toMatchObject({ errorCode: 10, effect: 'none' });
    expect(fake.requests).toHaveLength(1);
  });

  test.each([
    ['no list', mail, {}, 'OptionsError'],
    ['a bad option', [mail], { retry: { attempts: 0 } }, 'OptionsError'],
    ['a sendId with no room for the index', [mail], { sendId: 'x'.repeat(79) }, 'OptionsError'],
    ['an earlier abort', [mail], { signal: AbortSignal.abort() }, 'AbortError'],
  ])('%s', async (_name, messages, options, name) => {
    const { fake, postmark } = await withFake();
    expect(await failure(postmark.sendEmailBatch(messages, options))).toMatchObject({ name, effect: 'none' });
    expect(fake.requests).toHaveLength(0);
  });
});
