import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { startFakePostmark } from 'got-through/testing';
import { postmark as earlier } from '../4c6126c/postmark.js';
import { header, lines, mockHost, serve } from '../stand-ins.js';

export const postmark = {
  'manual/postmark-lost-reply.ts': earlier['manual/postmark-lost-reply.ts'],

  async 'manual/nodemailer-send.ts'({ load }) {
    writeFileSync('receipt.pdf', '%PDF-1.7');
    const accepted = { ErrorCode: 0, Message: 'OK', MessageID: 'message-1', SubmittedAt: '2026-01-01T00:00:00Z' };
    const requests = mockHost('https://api.postmarkapp.com', [200, accepted]);
    const sent = await load({ globals: { serverToken: 'test-token' }, expose: ['messageId', 'rejected'] });
    assert.deepEqual([sent.messageId, sent.rejected], ['message-1', []]);
    assert.deepEqual([lines(requests), header(requests, 'x-postmark-server-token')], [['POST /email'], ['test-token']]);
    const { From, To, Subject, HtmlBody, Tag, Attachments } = requests[0].body;
    assert.match(From, /^"?Example Shop"? <shop@example\.com>$/);
    assert.deepEqual(
      [To, Subject, HtmlBody, Tag],
      ['ada@example.com', 'Your receipt', '<p>Thank you for your order.</p>', 'receipt'],
    );
    assert.deepEqual([Attachments[0].Name, atob(Attachments[0].Content)], ['receipt.pdf', '%PDF-1.7']);
  },

  async 'manual/postmark-webhooks-receive.ts'({ load, capture }) {
    process.env.WEBHOOK_PASSWORD = 'right';
    // The block keeps no reference to its server, and would listen on every interface.
    let server;
    await load({
      globals: { keepServer: (made) => (server = made) },
      replace: { 'createServer(async': 'keepServer(createServer(async', '.listen(3000)': ')' },
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${server.address().port}`;
    const fake = await startFakePostmark();
    const statuses = [];
    const post = (event, password) =>
      capture(async () =>
        statuses.push((await fake.sendWebhook(url, event, { username: 'postmark', password })).status),
      );

    const bounce = { RecordType: 'Bounce', Type: 'HardBounce', Email: 'ada@example.com' };
    const inbound = { RecordType: 'Inbound', From: 'sam@example.com', StrippedTextReply: 'Thanks.' };
    assert.equal(await post(bounce, 'right'), 'HardBounce ada@example.com\n');
    assert.equal(await post(inbound, 'right'), 'sam@example.com Thanks.\n');
    assert.match(await post(bounce, 'wrong'), /WEBHOOK_UNAUTHORIZED/);
    assert.deepEqual(statuses, [200, 200, 401]);
    server.close().closeAllConnections();
    await fake.close();
  },

  async 'manual/postmark-webhooks-fake.ts'({ load }) {
    const { server } = await serve([202]);
    assert.equal((await load({ globals: { url: `${server.url}/hooks` }, expose: ['status'] })).status, 202);
    assert.deepEqual(lines(server.requests), ['POST /hooks']);
    assert.deepEqual(header(server.requests, 'authorization'), [`Basic ${btoa('postmark:test')}`]);
    const { RecordType, Email } = JSON.parse(server.requests[0].body);
    assert.deepEqual([RecordType, Email], ['Bounce', 'ada@example.com']);
    await server.close();
  },
};
