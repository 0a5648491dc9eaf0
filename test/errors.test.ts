import * as main from 'got-through';
import * as postmark from 'got-through/postmark';
import { expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { failure, quick, scene } from './support/servers.js';

const classes = Object.entries({ ...main, ...postmark }).filter(([, value]) => value.prototype instanceof Error);

it.each(classes)('recognises a %s from another copy of the library, by the mark that releases share', (name, Class) => {
  const twin = Object.create({ [Symbol.for(`got-through.${name}`)]: true });
  expect(twin instanceof Class).toBe(true);
  expect(twin instanceof class extends Class {}).toBe(false);
  expect(Class.prototype[Symbol.for(`got-through.${name}`)]).toBe(true);
});

it.each([
  ['a GET', { method: 'GET' }, 2],
  ['a GET that is not idempotent', { method: 'GET', idempotent: false }, 1],
  ['a POST that only reads', { method: 'POST', provider: { isRead: () => true } }, 2],
  ['a POST with a key, which a new call would not share', { method: 'POST', idempotencyKey: true }, 1],
])('lets retry() judge %s from its error alone, by a field that loggers pass over', async (_name, options, runs) => {
  const { client } = await scene(['reset'], { retry: false });
  const error = await failure(client.request('/', options));
  const attempts = [];
  const work = ({ attempt }) => (attempts.push(attempt), Promise.reject(error));
  await failure(main.retry(work, { ...quick, attempts: 2 }));
  expect(attempts).toHaveLength(runs);
  expect(Object.getOwnPropertySymbols({ ...error })).toEqual([]);
});

it("words an OptionsError the same whatever the program's zod is set to", async () => {
  const messages = async () => {
    const errors = [
      await failure(main.createClient().get('/', { retry: { backoff: { max: 'soon' } }, cookies: { 'a b': 'c' } })),
      await failure(
        postmark.createPostmark({ serverToken: 't', baseUrl: 'http://127.0.0.1:1' }).sendEmail({ From: 1 }),
      ),
    ];
    return errors.map(({ name, message }) => `${name}: ${message}`);
  };
  const before = await messages();
  z.config({ customError: () => 'changed' });
  onTestFinished(() => void z.config({ customError: undefined }));
  expect(await messages()).toEqual(before);
  expect(before.every((message) => message.startsWith('OptionsError'))).toBe(true);
});
