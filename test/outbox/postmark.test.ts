import { postmarkSender } from 'got-through/outbox';
import { createPostmark } from 'got-through/postmark';
import { startFakePostmark } from 'got-through/testing';
import { expect, it, onTestFinished } from 'vitest';
import { outboxAt, sqliteDatabase } from './support/stores.js';

const mail = { From: 'shop@example.com', To: 'ada@example.com', Subject: 'Receipt', TextBody: 'Thank you.' };

async function scene(fakeOptions?, options?) {
  const fake = await startFakePostmark(fakeOptions);
  onTestFinished(() => fake.close());
  const postmark = createPostmark({ serverToken: 'token', baseUrl: fake.url, confirm: { for: 0 }, ...options });
  onTestFinished(() => postmark.close());
  const database = sqliteDatabase();
  const sender = postmarkSender(postmark);
  const start = (receipt = sender) => {
    const outbox = outboxAt(database, { receipt });
    outbox.start();
    return outbox;
  };
  return { fake, postmark, sender, start };
}

it('sends a mail with an attachment of bytes, under the id of its item', async () => {
  const { fake, start } = await scene();
  const outbox = start();
  const Content = Buffer.from('..%PDF..').subarray(2, 6);
  await outbox.add(
    'receipt',
    { ...mail, Attachments: [{ Name: 'a.pdf', Content, ContentType: 'application/pdf' }] },
    { id: 'receipt-7' },
  );
  await outbox.reaches('receipt-7', 'delivered');
  expect(JSON.parse(fake.requests[0].body)).toMatchObject({
    Metadata: { 'send-id': 'receipt-7' },
    Attachments: [{ Content: btoa('%PDF') }],
  });
});

it.each([
  ['on a stream of its own', 'a', { ...mail, MessageStream: 'receipts' }],
  ['whose stream is spelled in another case', 'a', { ...mail, messageStream: 'receipts' }],
  ['with a template', 'a', { From: mail.From, To: mail.To, TemplateAlias: 'receipt', TemplateModel: { total: 7 } }],
  ['with a send-id of its own', 'a', { ...mail, Metadata: { 'Send-Id': 'mine' } }],
  ['whose id is too long for metadata', 'é'.repeat(200), mail],
])('settles a lost reply after a restart, for a mail %s', async (_name, id, message) => {
  const { fake, sender, start } = await scene({ searchLag: 300 });
  fake.fail(['lost-reply']);
  const before = start({ ...sender, find: undefined });
  await before.add('receipt', message, { id });
  await before.reaches(id, 'unknown');
  await before.close();
  await start().reaches(id, 'delivered');
  expect(fake.deliveries).toHaveLength(1);
});

it('tags the mail and does not resend it, whatever the client was told', async () => {
  const { fake, start } = await scene({}, { confirm: false, onUnknown: 'resend', timeout: '1500ms' });
  fake.fail(['error']);
  const outbox = start();
  await outbox.add('receipt', mail, { id: 'a' });
  await outbox.reaches('a', 'unknown');
  const posts = fake.requests.filter(({ method }) => method === 'POST');
  expect(posts.map(({ body }) => JSON.parse(body).Metadata)).toEqual([{ 'send-id': 'a' }]);
});

it('does not take another mail with the same id for this one', async () => {
  const { postmark, sender } = await scene();
  await postmark.sendEmail(mail, { sendId: 'a' });
  const context = { id: 'a', signal: new AbortController().signal };
  expect(await sender.find(mail, context)).toBe(true);
  expect(await sender.find({ ...mail, To: 'sam@example.com' }, context)).toBe(false);
});

it('makes a refused or invalid mail dead, and sends one that met maintenance later', async () => {
  const { fake, start } = await scene({ suppressed: ['gone@example.com'] }, { retry: false });
  const outbox = start();
  await outbox.add('receipt', { ...mail, To: 'gone@example.com' }, { id: 'suppressed' });
  await outbox.add('receipt', { ...mail, From: '' }, { id: 'invalid' });
  expect((await outbox.reaches('suppressed', 'dead')).error).toMatchObject({ name: 'PostmarkError', status: 422 });
  expect((await outbox.reaches('invalid', 'dead')).error.message).toContain('message.From');
  fake.fail(['maintenance']);
  await outbox.add('receipt', mail, { id: 'later' });
  expect(await outbox.reaches('later', 'delivered')).toMatchObject({ tries: 2 });
  expect(fake.deliveries).toHaveLength(1);
});

it("takes the adapter's word that a search has shown a mail whose reply was lost", async () => {
  const { fake, postmark, start } = await scene({}, { confirm: { for: '5s' } });
  fake.fail(['lost-reply']);
  const outbox = start({ send: async (message) => void (await postmark.sendEmail(message)) });
  await outbox.reaches((await outbox.add('receipt', mail)).id, 'delivered');
  expect(fake.requests.map(({ method }) => method)).toEqual(['POST', 'GET']);
});
