import { createHash, timingSafeEqual } from 'node:crypto';
import * as z from 'zod';
import { check, isObject } from '../fields/validate.js';
import { section } from '../options.js';
import { WebhookError } from './error.js';
import { toEvent, type WebhookEvent } from './events.js';
import { headerOf, readBody, type WebhookRequest } from './request.js';
import { invalid } from '../../invalid.js';

export interface WebhookOptions {
  /** As set on the webhook in Postmark. If either is missing or empty, every request is refused. */
  username: string | undefined;
  password: string | undefined;
  /** Default 100 MiB: inbound mail holds up to 35 MB of attachments as base64, and twice with `RawEmail`. */
  maxBodyBytes?: number | undefined;
}

interface WithPasswords extends Omit<WebhookOptions, 'password'> {
  /** Any of several is accepted, so that a password can be changed over. One that is missing or empty matches nothing. */
  password: WebhookOptions['password'] | ReadonlyArray<WebhookOptions['password']>;
}

const credentialExpected = 'expected text that is not empty';
const credential = z.string(credentialExpected).regex(/\S/, credentialExpected);
const passwords = z.preprocess(
  (given) => [given].flat().filter((each) => (typeof each === 'string' ? /\S/.test(each) : each !== undefined)),
  z.array(credential).min(1, credentialExpected),
);
const bytesExpected = 'expected a whole number above 0';
const optionsSchema = section({
  username: credential,
  password: passwords,
  maxBodyBytes: z
    .int(bytesExpected)
    .positive(bytesExpected)
    .default(100 * 2 ** 20),
});

/**
 * Checks the Basic auth of a request from Postmark, and only then reads its event. A `WebhookError` has the `status`
 * to answer with. Postmark can post an event more than once.
 *
 * @example
 * const event = await readWebhook(request, { username, password });
 * if (event.RecordType === 'Bounce') console.log(event.Email);
 */
export async function readWebhook(request: WebhookRequest, options: WithPasswords): Promise<WebhookEvent> {
  const { username, password, maxBodyBytes } = checkArguments(request, options);
  const offered = /^basic +([\w+/=-]+) *$/i.exec(headerOf(request, 'authorization'))?.[1];
  if (offered === undefined) throw new WebhookError('The request has no Basic credentials.', 'WEBHOOK_UNAUTHORIZED');
  // Digests have one length, so the time shows neither how long the secret is nor how much of it was right.
  const offeredDigest = digest(Buffer.from(offered, 'base64'));
  if (!password.some((each) => timingSafeEqual(offeredDigest, digest(`${username}:${each}`)))) {
    throw new WebhookError("The request's username or password is wrong.", 'WEBHOOK_UNAUTHORIZED');
  }
  if ((request.method ?? 'POST').toUpperCase() !== 'POST') {
    throw new WebhookError('The request is not a POST.', 'WEBHOOK_NOT_POST');
  }
  return toEvent(await readBody(request, maxBodyBytes));
}

function checkArguments(request: unknown, options: unknown): z.output<typeof optionsSchema> {
  try {
    if (!isObject(request) || !isObject(request.headers)) {
      throw invalid('request', 'expected a request of node:http, or a web Request');
    }
    return check(optionsSchema, options ?? {}, '');
  } catch (error) {
    // The fault is the receiver's, and Postmark should try again once it is mended.
    throw Object.assign(error as Error, { status: 500 });
  }
}

function digest(secret: Buffer | string): Buffer {
  return createHash('sha256').update(secret).digest();
}
