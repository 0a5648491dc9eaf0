import assert from 'node:assert/strict';
import { createPostmark } from 'got-through/postmark';
import { startFakePostmark } from 'got-through/testing';
import { header, lines, mockHost } from '../stand-ins.js';

const origin = 'https://api.postmarkapp.com';
const message = { From: 'shop@example.com', To: 'ada@example.com', TextBody: 'Hello.' };

export const postmark = {
  async 'manual/postmark-send.ts'({ load }) {
    const accepted = { ErrorCode: 0, Message: 'OK', MessageID: 'message-1', SubmittedAt: '2026-01-01T00:00:00Z' };
    const requests = mockHost(origin, [200, accepted]);
    const pdf = new TextEncoder().encode('%PDF-1.7');
    const sent = await load({
      globals: { serverToken: 'test-token', pdf },
      expose: ['MessageID', 'inactiveRecipients'],
    });
    assert.deepEqual([sent.MessageID, sent.inactiveRecipients], ['message-1', []]);
    assert.deepEqual([lines(requests), header(requests, 'x-postmark-server-token')], [['POST /email'], ['test-token']]);
    const { From, To, Subject, Attachments } = requests[0].body;
    assert.deepEqual([From, Subject], ['"Example Shop, Inc." <shop@example.com>', 'Your receipt']);
    assert.match(To, /^ada@example\.com, ?"?Sam Doe"? <sam@example\.com>$/);
    assert.deepEqual([Attachments[0].Name, atob(Attachments[0].Content)], ['receipt.pdf', '%PDF-1.7']);
  },

  async 'manual/postmark-lost-reply.ts'({ load }) {
    const fake = await startFakePostmark();
    // The reply is lost, and search is down until the program has given up on it.
    let isSearchDown = true;
    fake.fail(({ method }) => (method === 'POST' ? 'lost-reply' : isSearchDown ? 'error' : undefined));
    const postmark = createPostmark({
      serverToken: 'test',
      baseUrl: fake.url,
      timeout: { total: '3s' },
      breaker: false,
    });
    const checks = [];
    await load({ globals: { postmark, message, checkLater: (check) => checks.push(check) } });
    assert.deepEqual([checks.length, fake.deliveries.length], [1, 1]);
    isSearchDown = false;
    assert.ok(JSON.stringify(await checks[0]()).includes(fake.deliveries[0].MessageID));
    await fake.close();
  },

  async 'manual/postmark-batch.ts'({ load }) {
    const fake = await startFakePostmark({ suppressed: ['gone@example.com'] });
    const postmark = createPostmark({ serverToken: 'test', baseUrl: fake.url, confirm: false });
    const send = async (...messages) => (await load({ globals: { postmark, messages } })).printed;
    const printed = await send(message, { ...message, To: 'gone@example.com' });
    assert.match(printed, new RegExp(`^sent ${fake.deliveries[0].MessageID}\nnot sent .+\n$`));
    fake.fail(['lost-reply']);
    assert.match(await send(message), /^perhaps sent /);
    assert.equal(fake.deliveries.length, 2);
    await fake.close();
  },

  async 'manual/postmark-other-methods.ts'({ load }) {
    const requests = mockHost(
      origin,
      [200, { Sent: 12 }],
      [200, { TotalCount: 1, Domains: [{ ID: 1, Name: 'example.com' }] }],
      [
        200,
        {
          TotalCount: 2,
          Bounces: [
            { ID: 1, Email: 'ada@example.com' },
            { ID: 2, Email: 'sam@example.com' },
          ],
        },
      ],
    );
    const globals = { postmark: createPostmark({ serverToken: 'test' }), accountToken: 'account-token' };
    const { Sent, Domains, printed } = await load({ globals, expose: ['Sent', 'Domains'] });
    assert.deepEqual([Sent, Domains[0].Name, printed], [12, 'example.com', 'ada@example.com\nsam@example.com\n']);
    const [overview, domains, bounces] = requests;
    assert.match(overview.line, /^GET \/stats\/outbound\?.*fromdate=2026-01-01/i);
    assert.match(domains.line, /^GET \/domains\b/);
    assert.equal(domains.headers['x-postmark-account-token'], 'account-token');
    assert.match(bounces.line, /^GET \/bounces\?(?=.*type=HardBounce)(?=.*todate=\d{4}-)/i);
  },

  async 'manual/postmark-fake.ts'({ load }) {
    const { fake, printed } = await load({ expose: ['fake'] });
    assert.deepEqual([printed, fake.deliveries[0].To], ['1\n', 'ada@example.com']);
  },
};
