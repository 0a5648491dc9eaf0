import nock from 'nock';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createPostmark } from '#src/adapters/postmark/index.js';
import { quick } from '../../support/servers.js';
import { mail } from './support.js';

beforeAll(() => nock.disableNetConnect());
afterAll(() => nock.restore());

test("by default it calls Postmark's own URL, where a user's nock mocks intercept it", async () => {
  const mocks = nock('https://api.postmarkapp.com', { reqheaders: { 'x-postmark-server-token': 'token' } })
    .post('/email')
    .reply(429)
    .post('/email', ({ To }) => To === mail.To)
    .reply(200, { ErrorCode: 0, Message: 'OK', MessageID: 'id' });

  // A token read from a file ends in a line break.
  const sent = await createPostmark({ serverToken: 'token\n', retry: quick }).sendEmail(mail);
  expect([sent.MessageID, mocks.isDone()]).toEqual(['id', true]);
});
