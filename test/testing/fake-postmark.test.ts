import { expect, test } from 'vitest';
import { startFakePostmark } from '#src/testing/index.js';
import { mail, metadataOf, numbered, startFake } from '../adapters/postmark/support.js';

// The fake is the judge of the adapter's tests, so it is tested here without the adapter.
async function call(fake, path, json?, token = 'token') {
  const response = await fetch(fake.url + path, {
    method: json === undefined ? 'GET' : 'POST',
    headers: { 'x-postmark-server-token': token },
    body: JSON.stringify(json),
  });
  return { status: response.status, headers: response.headers, body: await response.json() };
}

test('records a message each time that it is sent', async () => {
  const fake = await startFake();
  const replies = [await call(fake, '/email', mail), await call(fake, '/email', mail)];
  expect(fake.deliveries).toMatchObject(replies.map(({ body }) => ({ ...mail, MessageID: body.MessageID })));
  expect(replies[0].body.MessageID).not.toBe(replies[1].body.MessageID);
});

test.each([
  ['throttle', 429, 0],
  ['maintenance', 503, 0],
  ['error', 500, 0],
  ['reset', 'broken', 0],
  ['error-after-accept', 500, 1],
  ['lost-reply', 'broken', 1],
  ['cut-reply', 'broken', 1],
])('%s ends as %s with %i delivered, and the next request succeeds', async (fault, status, delivered) => {
  const fake = await startFake();
  fake.fail([fault]);
  const reply = await call(fake, '/email', mail).catch(() => ({ status: 'broken' }));
  expect([reply.status, fake.deliveries.length]).toEqual([status, delivered]);
  expect((await call(fake, '/email', mail)).status).toBe(200);
});

test.each([
  ['stall', 0],
  ['stalled-reply', 1],
])('%s never answers, with %i delivered', async (fault, delivered) => {
  const fake = await startFake();
  fake.fail([fault]);
  const reply = call(fake, '/email', mail).catch(() => 'no answer');
  await expect.poll(() => fake.requests.length, { timeout: 30_000 }).toBe(1);
  await fake.close();
  expect([await reply, fake.deliveries.length]).toEqual(['no answer', delivered]);
});

test('a throttle names a wait if told to', async () => {
  const fake = await startFake({ retryAfter: '1500ms' });
  fake.fail(() => 'throttle');
  expect((await call(fake, '/stats/outbound')).headers.get('retry-after')).toBe('2');
});

test('refuses what Postmark would, and delivers nothing for the test token', async () => {
  const fake = await startFake({ serverToken: 'token', suppressed: [mail.To] });
  const open = { ...mail, To: 'sam@example.com' };
  const replies = [
    await call(fake, '/email', open, 'wrong'),
    await call(fake, '/email', mail),
    await call(fake, '/email', { ...open, Metadata: metadataOf(11) }),
    await call(fake, '/email/withTemplate', open),
    await call(fake, '/email/batch', numbered(501)),
    await call(fake, '/messages/outbound?count=500&offset=9501'),
    await call(fake, '/email', open, 'POSTMARK_API_TEST'),
  ];
  expect(replies.map(({ body }) => body.ErrorCode)).toEqual([10, 406, 300, 1101, 410, 700, 0]);
  expect(fake.deliveries).toEqual([]);
});

test('search sees one stream, newest first, where statistics see all', async () => {
  const fake = await startFake();
  await call(fake, '/email/batch', [
    ...numbered(2, { Metadata: { order: '7' } }),
    mail,
    { ...mail, MessageStream: 'news' },
  ]);
  const { body } = await call(fake, '/messages/outbound?count=9&offset=0&metadata_order=7');
  expect(body.Messages.map(({ Subject }) => Subject)).toEqual(['1', '0']);
  expect((await call(fake, '/messages/outbound?count=1&offset=0')).body.TotalCount).toBe(3);
  expect((await call(fake, `/messages/outbound/${body.Messages[0].MessageID}/details`)).body.TextBody).toBe(
    mail.TextBody,
  );
  expect((await call(fake, '/stats/outbound')).body.Sent).toBe(4);
});

test.each(['/messages/outbound?count=1&offset=0', '/stats/outbound', '/server', '/bounces', '/email/bulk/id'])(
  'the test token gets 403 from %s',
  async (path) => {
    const reply = await call(await startFake(), path, undefined, 'POSTMARK_API_TEST');
    expect(reply).toMatchObject({ status: 403, body: { ErrorCode: 10 } });
  },
);

test('bulk mail goes to the broadcast stream, whole or not at all', async () => {
  const fake = await startFake({ suppressed: ['gone@example.com'] });
  const { To, ...shared } = { ...mail, Metadata: { issue: '7' } };
  const Messages = [{ To, Metadata: { reader: '1' } }, { To: 'gone@example.com' }];
  expect((await call(fake, '/email/bulk', { ...shared, Messages: [...Messages, {}] })).status).toBe(422);
  expect((await call(fake, '/email/bulk', { ...shared, Messages }, 'POSTMARK_API_TEST')).status).toBe(200);
  const { body } = await call(fake, '/email/bulk', { ...shared, Messages });
  expect(fake.deliveries).toMatchObject([{ To, MessageStream: 'broadcast', Metadata: { issue: '7', reader: '1' } }]);
  expect((await call(fake, `/email/bulk/${body.Id}`)).body).toMatchObject({ ReleasedCount: 1, FailedCount: 1 });
});

test('search lags', async () => {
  const fake = await startFake({ searchLag: '1h' });
  await call(fake, '/email', mail);
  expect((await call(fake, '/messages/outbound?count=1&offset=0')).body.TotalCount).toBe(0);
});

test('says what it does not cover, and names a bad option or fault', async () => {
  const fake = await startFake();
  expect(await call(fake, '/bounces')).toMatchObject({
    status: 501,
    body: { Message: expect.stringContaining('/bounces') },
  });
  expect(() => fake.fail(['explode'])).toThrow('plan[0]: expected one of');
  await expect(startFakePostmark({ searchLag: 'soon' })).rejects.toThrow('searchLag');
});
