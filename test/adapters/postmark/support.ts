import { onTestFinished } from 'vitest';
import { createPostmark, createPostmarkAccount } from '#src/adapters/postmark/index.js';
import { startFakePostmark } from '#src/testing/index.js';
import { quick, serve } from '../../support/servers.js';

export const mail = { From: 'shop@example.com', To: 'ada@example.com', Subject: 'Hello', TextBody: 'Hello.' };

/** Messages whose subject is their index, so that a delivery can be traced to its input. */
export function numbered(count, more = {}) {
  return Array.from({ length: count }, (_, index) => ({ ...mail, Subject: String(index), ...more }));
}

export function metadataOf(count) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`field${index}`, 'value']));
}

export async function startFake(options = {}) {
  const fake = await startFakePostmark(options);
  onTestFinished(() => fake.close());
  return fake;
}

export function postmarkAt({ url }, options = {}) {
  const postmark = createPostmark({ serverToken: 'server-token', baseUrl: url, retry: quick, ...options });
  onTestFinished(() => postmark.close());
  return postmark;
}

export function accountAt({ url }, options = {}) {
  const account = createPostmarkAccount({ accountToken: 'account-token', baseUrl: url, retry: quick, ...options });
  onTestFinished(() => account.close());
  return account;
}

/** A client of a fake Postmark. */
export async function withFake(options = {}, fakeOptions = {}) {
  const fake = await startFake(fakeOptions);
  return { fake, postmark: postmarkAt(fake, options) };
}

/** A client of a server that gives scripted replies. */
export async function withReplies(steps, options = {}) {
  const server = await serve(steps);
  return { server, postmark: postmarkAt(server, options) };
}

export const posts = ({ requests }) => requests.filter(({ method }) => method === 'POST');
export const searches = ({ requests }) => requests.filter(({ url }) => url.startsWith('/messages/outbound?'));
export const bodyOf = ({ body }) => JSON.parse(body.toString());
export const queryOf = ({ url }) => Object.fromEntries(new URL(url, 'http://127.0.0.1').searchParams);
