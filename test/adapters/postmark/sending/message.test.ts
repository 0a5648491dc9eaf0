import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { failure } from '../../../support/servers.js';
import { bodyOf, mail, metadataOf, withReplies } from '../support.js';

const ok = [{ body: { MessageID: 'id' } }];
const recipients = (count) => Array.from({ length: count }, (_, index) => `"Doe, @${index}" <r${index}@example.com>`);
const file = (Name, Content: unknown = 'AAAA') => ({ Name, Content, ContentType: 'application/octet-stream' });
const MiB = 2 ** 20;

async function posted(changes) {
  const { server, postmark } = await withReplies(ok, { confirm: false });
  await postmark.sendEmail({ ...mail, ...changes });
  return bodyOf(server.requests[0]);
}

describe('limits', () => {
  test.each([
    ['From', { From: undefined }],
    ['From', { From: `${'x'.repeat(244)}@example.com` }],
    ['To', { To: undefined }],
    ['To', { To: 7 }],
    ['To', { To: recipients(30), Bcc: recipients(21).join(',') }],
    ['To.email', { To: { email: 'a@example.com, b@example.com' } }],
    ['Cc[1].email', { Cc: [mail.To, { email: 'a@example.com\r\nBcc: b@example.com' }] }],
    ['Subject', { Subject: 'x'.repeat(2001) }],
    ['Tag', { Tag: 'x'.repeat(1001) }],
    ['TextBody', { TextBody: undefined }],
    ['HtmlBody', { HtmlBody: 'é'.repeat(2.5 * MiB + 1) }],
    ['Metadata', { Metadata: metadataOf(11) }],
    ['Metadata', { Metadata: { order: '1', Order: '2' } }],
    ['Metadata', { Metadata: new Map([['order', '1']]) }],
    [`Metadata.${'k'.repeat(21)}`, { Metadata: { ['k'.repeat(21)]: 'value' } }],
    ['Metadata.order', { Metadata: { order: 'x'.repeat(81) } }],
    ['Metadata.order', { Metadata: { order: {} } }],
    ['Attachments[0].Name', { Attachments: [file('setup.EXE')] }],
    ['Attachments[0].Content', { Attachments: [file('a.pdf', 7)] }],
    ['Attachments[0].Content', { Attachments: [file('a.csv', 'id,name')] }],
    ['Attachments', { Attachments: [file('a.pdf', new Uint8Array(8 * MiB))] }],
  ])('%s is named, and nothing is sent: %#', async (path, changes) => {
    const { server, postmark } = await withReplies(ok);
    const error = await failure(postmark.sendEmail({ ...mail, ...changes }));
    expect(error).toMatchObject({ name: 'OptionsError', effect: 'none', issues: [{ path: `message.${path}` }] });
    expect(server.requests).toHaveLength(0);
  });

  test.each([
    ['50 recipients with commas in their names', { To: recipients(50).join(', ') }],
    ['Bcc alone, and no subject', { To: undefined, Subject: undefined, Bcc: mail.To }],
    ['fields at their limits', { Subject: 'x'.repeat(2000), Tag: 'x'.repeat(1000), HtmlBody: 'x'.repeat(5 * MiB) }],
    ['metadata at its limits', { Metadata: { ...metadataOf(8), ['k'.repeat(20)]: '🙂'.repeat(80), count: 7 } }],
    ['nulls', { Cc: null, Tag: null, Metadata: null, Attachments: [{ ...file('report.exe.pdf'), ContentID: null }] }],
    ['fields and values that we do not know', { Novel: true, TrackLinks: 'Sometimes' }],
  ])('%s are sent as given', async (_name, changes) => {
    expect(await posted(changes)).toEqual({ ...mail, ...changes });
  });

  test('a templated message needs its template and its model', async () => {
    const { postmark } = await withReplies(ok);
    const faultIn = async (changes) =>
      (await failure(postmark.sendEmailWithTemplate({ ...mail, ...changes }))).issues[0].path;
    expect(await faultIn({ TemplateModel: {} })).toBe('message.TemplateId');
    expect(await faultIn({ TemplateAlias: 'welcome' })).toBe('message.TemplateModel');
  });
});

describe('addresses', () => {
  test('arrays and objects become one comma-separated text', async () => {
    const To = ['a@example.com', { name: 'Doe, "J" \\\r\nBcc: x', email: 'b@example.com' }, { email: 'c@example.com' }];
    expect(await posted({ From: { name: 'Zoë', email: mail.From }, To })).toMatchObject({
      From: '"Zoë" <shop@example.com>',
      To: 'a@example.com, "Doe, \\"J\\" \\\\ Bcc: x" <b@example.com>, c@example.com',
    });
  });

  test('any name stays one quoted name on one line', async () => {
    const { server, postmark } = await withReplies(ok);
    const names = fc.string({ unit: fc.constantFrom(...'"\\,;<>()@ \r\n\t\0é'), maxLength: 12 });
    const staysOne = fc.asyncProperty(names, async (name) => {
      await postmark.sendEmail({ ...mail, To: { name: `a${name}`, email: mail.To } });
      expect(bodyOf(server.requests.at(-1)).To).toMatch(/^"(?:[^"\\\p{Cc}]|\\["\\])+" <ada@example\.com>$/u);
    });
    await fc.assert(staysOne, { seed: 1, numRuns: 100 });
  });
});

test('attachments take bytes, and only the bytes in view', async () => {
  const bytes = new TextEncoder().encode('..hello..');
  const { Attachments } = await posted({
    Attachments: [file('a.txt', bytes.subarray(2, 7)), file('b.txt', bytes.buffer)],
  });
  expect(Attachments.map(({ Content }) => atob(Content))).toEqual(['hello', '..hello..']);
});
