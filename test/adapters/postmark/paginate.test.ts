import { expect, test } from 'vitest';
import { failure, serve } from '../../support/servers.js';
import { accountAt, postmarkAt, queryOf } from './support.js';

/** A list of `total` items, numbered by `ID`, in pages of at most `most`. */
function serveList(field, total, { most = 500, withTotal = true } = {}) {
  return serve((request) => {
    const { count, offset } = queryOf(request);
    const length = Math.max(Math.min(Number(count), most, total - Number(offset)), 0);
    const items = Array.from({ length }, (_, index) => ({ ID: Number(offset) + index }));
    return { body: { TotalCount: withTotal ? total : undefined, [field]: items } };
  });
}

async function collect(items, into = []) {
  for await (const { ID } of items) into.push(ID);
  return into;
}

const upTo = (length) => Array.from({ length }, (_, index) => index);

test.each([
  ['getBounces', 'Bounces', postmarkAt, []],
  ['getTemplates', 'Templates', postmarkAt, []],
  ['getOutboundMessages', 'Messages', postmarkAt, []],
  ['getInboundMessages', 'InboundMessages', postmarkAt, []],
  ['getInboundRuleTriggers', 'InboundRules', postmarkAt, []],
  ['getMessageOpens', 'Opens', postmarkAt, []],
  ['getMessageClicks', 'Clicks', postmarkAt, []],
  ['getMessageOpensForSingleMessage', 'Opens', postmarkAt, ['id']],
  ['getMessageClicksForSingleMessage', 'Clicks', postmarkAt, ['id']],
  ['getServers', 'Servers', accountAt, []],
  ['getDomains', 'Domains', accountAt, []],
  ['getSenderSignatures', 'SenderSignatures', accountAt, []],
])('walks %s, with its filter on every page', async (name, field, create, ids) => {
  const server = await serveList(field, 5);
  expect(await collect(create(server).paginate(name, ...ids, { count: 2, tag: 'a' }))).toEqual(upTo(5));
  expect(server.requests.map(queryOf)).toEqual(['0', '2', '4'].map((offset) => ({ count: '2', offset, tag: 'a' })));
});

test('takes the method itself, starts at an offset, and fetches no page that is not read', async () => {
  const server = await serveList('Bounces', 2000);
  const postmark = postmarkAt(server);
  const items = postmark.paginate(postmark.getBounces, { offset: 3 });
  expect((await items.next()).value.ID).toBe(3);
  await items.return();
  expect(server.requests).toHaveLength(1);
});

test.each([{ most: 300 }, { withTotal: false }])('misses nothing from a server with %o', async (habits) => {
  const postmark = postmarkAt(await serveList('Bounces', 1000, habits));
  expect(await collect(postmark.paginate('getBounces'))).toEqual(upTo(1000));
});

test('gives the first 10,000 items of a longer search, then says why it stops', async () => {
  const server = await serveList('Bounces', 10_001);
  const seen = [];
  const error = await failure(collect(postmarkAt(server).paginate('getBounces', { count: 450 }), seen));
  expect(seen).toEqual(upTo(10_000));
  expect(error).toMatchObject({ code: 'PAGING_LIMIT', message: expect.stringContaining('Narrow the filter') });
});

test('exactly 10,000 items are no error', async () => {
  const postmark = postmarkAt(await serveList('Bounces', 10_000));
  expect(await collect(postmark.paginate('getBounces'))).toHaveLength(10_000);
});

test('passes call options on, and names the lists when given something else', async () => {
  const postmark = postmarkAt(await serveList('Bounces', 1));
  const aborted = postmark.paginate('getBounces', {}, { signal: AbortSignal.abort() });
  expect((await failure(collect(aborted))).name).toBe('AbortError');
  expect(() => postmark.paginate('getWebhooks')).toThrow(/expected a paged list.*getBounces/);
});
