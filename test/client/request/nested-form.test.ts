import { expect, it } from 'vitest';
import { failure, scene, times } from '../../support/servers.js';

const shared = { a: 1 };
class Address {
  city = 'Oslo';
}

it.each([
  [{ metadata: { a: 'b', gone: undefined, none: null } }, 'metadata[a]=b'],
  [{ tag: ['a', 'b'], deep: { tag: ['a', 'b'] } }, 'tag=a&tag=b&deep[tag][0]=a&deep[tag][1]=b'],
  [{ items: [{ price: 'p' }, 'q'] }, 'items[0][price]=p&items[1]=q'],
  [{ x: shared, y: [shared], empty: {} }, 'x[a]=1&y[0][a]=1'],
  [{ to: new Address(), m: { toString: 'a' } }, 'to[city]=Oslo&m[toString]=a'],
  [{ at: { from: new Date(0) } }, 'at[from]=1970-01-01T00:00:00.000Z'],
])('sends %j as %s', async (form, expected) => {
  const { client, requests } = await scene([200]);
  await client.post('/', { form });
  expect(decodeURIComponent(requests[0].body)).toBe(expected);
});

const circle = { b: [] };
circle.b.push(circle);
class Decimal {
  digits = [1, 5];
  toString = () => '1.5';
}

it.each([
  ['form.a[b][0]: is circular', { form: { a: circle } }],
  ['form.a: is nested more than 32 levels deep', { form: times(10_000, String).reduce((a) => ({ a }), {}) }],
  ['form.a[b]: expected text', { form: { a: { b: NaN } } }],
  ['form.a[b]: expected text', { form: { a: { b: new Decimal() } } }],
  ['form.a[0]: expected text', { form: { a: [Buffer.from('a'), {}] } }],
  ['query.a: expected text', { query: { a: { b: 1 } } }],
])('refuses with %s', async (message, options) => {
  const { client, requests } = await scene([200]);
  expect((await failure(client.post('/', options))).message).toContain(message);
  expect(requests).toEqual([]);
});
