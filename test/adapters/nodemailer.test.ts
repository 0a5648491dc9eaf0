import { readFileSync } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { inspect, promisify } from 'node:util';
import nodemailer from 'nodemailer';
import { describe, expect, onTestFinished, test } from 'vitest';
import { postmarkTransport } from '#src/adapters/nodemailer/index.js';
import { isUnconfirmedSend, PostmarkError } from '#src/adapters/postmark/index.js';
import { failure, quick, serve } from '../support/servers.js';
import { posts, startFake, withFake } from './postmark/support.js';

const mail = { from: 'shop@example.com', to: 'ada@example.com', subject: 'Hello', text: 'Hello.' };
const bytes = Buffer.from([0, 255, 13, 10, 10, 128]);
const base64 = (content) => Buffer.from(content).toString('base64');

async function withMailer(options = {}, fakeOptions = {}) {
  const fake = await startFake(fakeOptions);
  const transport = postmarkTransport({ serverToken: 'token', baseUrl: fake.url, retry: quick, ...options });
  onTestFinished(transport.close);
  return { fake, mailer: nodemailer.createTransport({ ...transport }) };
}

async function delivered(more) {
  const { fake, mailer } = await withMailer();
  await mailer.sendMail({ ...mail, ...more });
  return fake.deliveries[0];
}

describe('what is carried', () => {
  test('a plain mail gains nothing but its id', async () => {
    const { MessageID, MessageStream, ReceivedAt, Recipients, ...posted } = await delivered({
      subject: 'Grüße',
      text: 'ü\n',
    });
    const Metadata = { 'send-id': expect.any(String) };
    expect(posted).toEqual({ From: mail.from, To: mail.to, Subject: 'Grüße', TextBody: 'ü\n', Metadata });
  });

  test('addresses in every form, each once', async () => {
    expect(
      await delivered({
        from: { name: 'Shop, "Inc."', address: mail.from },
        to: ['Team: a@example.com, Zoë <b@example.com>;', { name: 'Doe, Jo', address: 'c@example.com' }],
        cc: 'd@bücher.example',
        bcc: ['a@example.com', 'e@example.com'],
        replyTo: ['f@example.com', 'g@example.com'],
      }),
    ).toMatchObject({
      From: '"Shop, \\"Inc.\\"" <shop@example.com>',
      To: 'a@example.com, "Zoë" <b@example.com>, "Doe, Jo" <c@example.com>',
      Cc: 'd@xn--bcher-kva.example',
      Bcc: 'e@example.com',
      ReplyTo: 'f@example.com, g@example.com',
    });
  });

  test('headers of every source', async () => {
    const long = 'word '.repeat(40).trim();
    const { Headers } = await delivered({
      headers: { 'X-Many': ['1', '2'], 'X-Long': long, 'X-Broken': 'a\r\nBcc: b@example.com' },
      inReplyTo: 'a@example.com',
      references: ['a@example.com', '<b@example.com>'],
      messageId: 'mine@example.com',
      priority: 'low',
      list: { unsubscribe: 'https://example.com/stop' },
    });
    expect(Headers.map(({ Name, Value }) => `${Name}: ${Value}`)).toEqual(
      expect.arrayContaining([
        ...['X-Many: 1', 'X-Many: 2', `X-Long: ${long}`, 'X-Broken: a Bcc: b@example.com', 'Importance: Low'],
        ...['In-Reply-To: <a@example.com>', 'References: <a@example.com> <b@example.com>'],
        ...['Message-ID: <mine@example.com>', 'X-PM-KeepID: true', 'List-Unsubscribe: <https://example.com/stop>'],
      ]),
    );
  });

  test.each([
    [{ tag: 'grüße', metadata: { orderId: '7' }, messageStream: 'news', trackOpens: false }],
    [
      {
        headers: {
          'x-pm-tag': 'grüße',
          'X-PM-Metadata-orderId': '7',
          'X-PM-Message-Stream': 'news',
          'X-PM-TrackOpens': 'false',
        },
      },
    ],
  ])("Postmark's settings: %j", async (settings) => {
    const message = await delivered(settings);
    expect(message).toMatchObject({
      Tag: 'grüße',
      Metadata: { orderId: '7' },
      MessageStream: 'news',
      TrackOpens: false,
    });
    expect(message.Headers).toBeUndefined();
  });

  test('a template', async () => {
    const template = { subject: undefined, text: undefined, templateAlias: 'welcome', templateModel: { a: 1 } };
    expect(await delivered(template)).toMatchObject({ TemplateAlias: 'welcome', TemplateModel: { a: 1 } });
  });

  test('attachments of every kind', async () => {
    const files = await serve([{ body: 'served' }]);
    const message = await delivered({
      html: Readable.from(['<img src=', '"cid:logo">']),
      icalEvent: { method: 'request', filename: 'call.ics', content: Readable.from([Buffer.from('BEGIN:VCALENDAR')]) },
      attachments: [
        { filename: 'logo.png', content: bytes, cid: 'logo' },
        { filename: 'grüße.txt', content: 'ü\n' },
        { filename: 'hex.pdf', content: bytes.toString('hex'), encoding: 'hex' },
        { filename: 'stream.zip', content: Readable.from([bytes, bytes]) },
        { path: 'package.json' },
        { path: `data:image/gif;base64,${base64(bytes)}` },
        { href: `${files.url}/a.csv?key=1` },
        { content: bytes },
        { contentType: 'message/rfc822', content: 'Subject: A\n\nB' },
        { filename: 'empty.txt', content: '' },
      ],
    });
    expect(message).toMatchObject({ TextBody: mail.text, HtmlBody: '<img src="cid:logo">' });
    expect(message.Attachments.map(Object.values)).toEqual([
      ['logo.png', base64(bytes), 'image/png', 'cid:logo'],
      ['call.ics', base64('BEGIN:VCALENDAR'), 'text/calendar; charset=utf-8; method=REQUEST'],
      ['grüße.txt', base64('ü\n'), 'text/plain; charset=utf-8'],
      ['hex.pdf', base64(bytes), 'application/pdf'],
      ['stream.zip', base64([...bytes, ...bytes]), 'application/zip'],
      ['package.json', base64(readFileSync('package.json')), 'application/json'],
      ['attachment-6.gif', base64(bytes), 'image/gif'],
      ['a.csv', base64('served'), 'text/csv'],
      ['attachment-8', base64(bytes), 'application/octet-stream'],
      [expect.stringMatching(/\.eml$/), base64('Subject: A\n\nB'), 'message/rfc822', 'inline'],
      ['empty.txt', '', 'text/plain'],
    ]);
  });
});

describe('what is refused, with nothing sent', () => {
  const endless = () =>
    new Readable({
      read() {
        this.push(Buffer.alloc(2 ** 20));
      },
    });

  test.each([
    ['raw', { raw: 'Subject: A\r\n\r\nB' }],
    ['amp', { amp: '<html>' }],
    ['watchHtml', { watchHtml: '<b>' }],
    ['dkim', { dkim: { domainName: 'example.com', keySelector: 'a', privateKey: 'key' } }],
    ['dsn', { dsn: { notify: ['success'] } }],
    ['sender', { sender: 'other@example.com' }],
    ['from', { from: undefined }],
    ['text', { text: undefined }],
    ['text', { text: bytes }],
    ['templateId', { templateId: 7 }],
    ['envelope.to', { envelope: { from: mail.from, to: 'other@example.com' } }],
    ['envelope.from', { envelope: { from: 'other@example.com', to: mail.to } }],
    ['headers.Content-Type', { headers: { 'Content-Type': 'text/markdown' } }],
    ['alternatives', { alternatives: [{ contentType: 'text/plain', content: 'Again.' }] }],
    ['alternatives[0].contentType', { alternatives: [{ contentType: 'text/markdown', content: '*' }] }],
    ['attachments[0].raw', { attachments: [{ raw: 'A' }] }],
    ['attachments[0].headers', { attachments: [{ content: 'A', headers: { 'X-A': '1' } }] }],
    ['message.Attachments[0].Name', { attachments: [{ filename: 'a.exe', content: 'A' }] }],
    ['the attachment "a.zip"', { attachments: [{ filename: 'a.zip', content: endless() }] }],
  ])('%s', async (path, more) => {
    const { fake, mailer } = await withMailer();
    const error = await failure(mailer.sendMail({ ...mail, ...more }));
    expect(error).toMatchObject({
      name: 'OptionsError',
      effect: 'none',
      issues: expect.arrayContaining([expect.objectContaining({ path })]),
    });
    expect(fake.requests).toEqual([]);
  });

  test('a plugin that would encrypt the mail', async () => {
    const { mailer } = await withMailer();
    mailer.use('stream', ({ message }, done) => done(message.transform(new PassThrough())));
    expect((await failure(mailer.sendMail(mail))).issues).toMatchObject([{ path: 'plugin' }]);
  });

  test.each([
    ['ENOENT', { attachments: [{ path: 'no-such-file.pdf' }] }],
    ['EFILEACCESS', { attachments: [{ path: 'package.json' }], disableFileAccess: true }],
    ['EURLACCESS', { attachments: [{ href: 'http://127.0.0.1/a.pdf?key=secret' }], disableUrlAccess: true }],
  ])('content that fails with %s', async (code, more) => {
    const { fake, mailer } = await withMailer();
    const error = await failure(mailer.sendMail({ ...mail, ...more }));
    expect([error.code, error.effect, fake.requests]).toEqual([code, 'none', []]);
    expect(inspect(error)).not.toContain('secret');
  });

  test('a stream that stalls, at the deadline or on abort', async () => {
    const stalled = (read) => ({ ...mail, attachments: [{ filename: 'a.zip', content: new Readable({ read }) }] });
    const late = await failure((await withMailer({ timeout: '50ms' })).mailer.sendMail(stalled(() => {})));
    expect(late).toMatchObject({ name: 'TimeoutError', effect: 'none' });
    const controller = new AbortController();
    const aborting = { ...stalled(() => controller.abort()), signal: controller.signal };
    expect(await failure((await withMailer()).mailer.sendMail(aborting))).toMatchObject({
      name: 'AbortError',
      effect: 'none',
    });
  });
});

describe('outcomes', () => {
  test('through a 429 and a lost reply, one copy goes out, with its stream whole', async () => {
    const { fake, mailer } = await withMailer({}, { suppressed: ['gone@example.com'] });
    fake.fail(['throttle', 'lost-reply']);
    const info = await mailer.sendMail({
      ...mail,
      attachments: [{ filename: 'a.zip', content: Readable.from([bytes]) }],
    });
    expect(fake.deliveries).toMatchObject([{ MessageID: info.messageId, Attachments: [{ Content: base64(bytes) }] }]);
    expect(info.postmark.foundBySearch).toBe(true);
  });

  test('the info tells the accepted from the suppressed', async () => {
    const { mailer } = await withMailer({}, { suppressed: ['gone@example.com'] });
    expect(await mailer.sendMail({ ...mail, bcc: 'Gone@example.com', messageId: '<mine@example.com>' })).toMatchObject({
      messageId: '<mine@example.com>',
      envelope: { from: mail.from, to: [mail.to, 'Gone@example.com'] },
      ...{ accepted: [mail.to], rejected: ['Gone@example.com'], pending: [] },
    });
    expect(await failure(mailer.sendMail({ ...mail, to: 'gone@example.com' }))).toBeInstanceOf(PostmarkError);
  });

  test('a send in doubt keeps its error, and is not repeated', async () => {
    const { fake, mailer } = await withMailer({ confirm: { for: 0 } });
    fake.fail(['lost-reply']);
    expect(isUnconfirmedSend(await failure(mailer.sendMail(mail)))).toBe(true);
    expect(posts(fake)).toHaveLength(1);
  });

  test('verify takes the right token and the test token, by promise or callback', async () => {
    const mailerFor = async (serverToken) => (await withMailer({ serverToken }, { serverToken: 'right' })).mailer;
    expect(await (await mailerFor('right')).verify()).toBe(true);
    expect(await promisify((await mailerFor('POSTMARK_API_TEST')).verify)()).toBe(true);
    expect(await failure(promisify((await mailerFor('wrong')).verify)())).toMatchObject({ status: 401 });
  });

  test('close lets mail finish, and leaves open a client that it was given', async () => {
    const { mailer } = await withMailer();
    const sending = mailer.sendMail({ ...mail, attachments: [{ path: 'package.json' }] });
    await mailer.close();
    expect((await sending).accepted).toEqual([mail.to]);
    expect((await failure(mailer.sendMail(mail))).code).toBe('CLIENT_CLOSED');

    const shared = nodemailer.createTransport(postmarkTransport((await withFake()).postmark));
    await shared.close();
    expect((await shared.sendMail(mail)).accepted).toEqual([mail.to]);
  });
});

test('a transport that nodemailer has used can still be copied deeply, as Auth.js does', async () => {
  const fake = await startFake();
  const transport = postmarkTransport({ serverToken: 'token', baseUrl: fake.url });
  onTestFinished(transport.close);
  const copy = (value) =>
    value && typeof value === 'object'
      ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copy(each)]))
      : value;
  await nodemailer.createTransport(transport).sendMail(mail);
  await nodemailer.createTransport(copy(transport)).sendMail(mail);
  expect(fake.deliveries).toHaveLength(2);
});

test.each(['badge', 'cid:badge', '<CID:badge>'])('the cid %s gets one prefix', async (cid) => {
  const { Attachments } = await delivered({ html: '<p>', attachments: [{ filename: 'a.png', content: bytes, cid }] });
  expect(Attachments[0].ContentID).toBe('cid:badge');
});

test.each([
  [{ filename: 'a.txt', content: 'Grüße' }, 'text/plain; charset=utf-8'],
  [{ filename: 'a.csv', content: Buffer.from('Grüße') }, 'text/csv; charset=utf-8'],
  [{ contentType: 'text/html; charset="latin1"', content: 'Grüße' }, 'text/html; charset=utf-8'],
  [{ contentType: 'text/plain; charset=gbk', content: Buffer.from([0xc2, 0xa1]) }, 'text/plain; charset=gbk'],
  [{ filename: 'a.txt', content: Buffer.from('Grüße', 'latin1') }, 'text/plain'],
  [{ filename: 'a.txt', content: 'Hello' }, 'text/plain'],
  [{ filename: 'a.pdf', content: 'Grüße' }, 'application/pdf'],
])('an attachment names the charset that its bytes are in: %#', async (attachment, type) => {
  expect((await delivered({ attachments: [attachment] })).Attachments[0].ContentType).toBe(type);
});

test('a body that is given as a string keeps its letters, whatever charset its type names', async () => {
  const alternatives = [{ contentType: 'text/html; charset=iso-8859-1', content: 'Grüße' }];
  expect((await delivered({ alternatives })).HtmlBody).toBe('Grüße');
});
