// Compiled by types.test.ts, and never run. A comment that begins "Error" gives words of the next line's message.
import { type } from 'arktype';
import { defineApi } from 'got-through/api';
import * as z from 'zod';

type Same<One, Other> =
  (<Type>() => Type extends One ? 1 : 2) extends <Type>() => Type extends Other ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void };
declare const error: unknown;

const Label = z.object({ id: z.string(), at: z.string().transform((text) => new Date(text)) });
type Label = z.output<typeof Label>;
const Page = z.object({ labels: z.array(Label), cursor: z.string().nullable() });

export const createShipping = defineApi({
  options: { baseUrl: 'https://shipping.example.com/v2', idempotencyKey: true },
  error: { schema: z.object({ code: z.enum(['bad_address', 'over_quota']) }), code: (failure) => failure.code },
  endpoints: {
    create: { route: 'POST /labels', json: z.object({ to: z.string(), size: z.number().default(1) }), reply: Label },
    get: { route: 'GET /shops/{shop}/labels/{id}', reply: Label },
    void: { route: 'DELETE /labels/{id}', idempotent: ({ method }) => method === 'DELETE' },
    ping: { route: 'GET /ping' },
    logIn: { route: 'POST /login', form: z.object({ name: z.string() }), timeout: '5s' },
    list: {
      route: 'GET /labels',
      query: z.object({ to: z.string().optional() }),
      reply: Page,
      items: (page) => page.labels,
      next: ({ cursor }) => (cursor ? { query: { cursor } } : undefined),
    },
    search: {
      route: 'POST /search',
      json: z.object({ text: z.string() }),
      reply: Page,
      items: ({ labels }) => labels.map(({ id }) => id),
      next: (page, { headers }) => headers.more && page.cursor && { json: { cursor: page.cursor } },
    },
  },
});

export const shipping = createShipping({ auth: { bearer: 'token' } });
typeOf(await shipping.create({ json: { to: 'Oslo' }, idempotencyKey: 'order-7' })).is<Label>(true);
typeOf(await shipping.get({ params: { shop: 'a', id: 7 }, signal: AbortSignal.abort() })).is<Label>(true);
typeOf(await shipping.void({ params: { id: 7 } })).is<undefined>(true);
await shipping.ping();
await shipping.logIn({ form: { name: 'ada' } });
for await (const label of shipping.list()) typeOf(label).is<Label>(true);
for await (const id of shipping.search({ json: { text: 'a' }, patient: true })) typeOf(id).is<string>(true);
if (createShipping.isError(error)) typeOf(error.data.code).is<'bad_address' | 'over_quota'>(true);
await shipping.client.close();

const Ids = type({ ids: 'number[]' });
const withArkType = defineApi({
  endpoints: { find: { route: 'POST /find', json: type({ text: 'string' }), reply: Ids, items: (page) => page.ids } },
})();
for await (const id of withArkType.find({ json: { text: 'a' } })) typeOf(id).is<number>(true);

// Error: Property 'shop' is missing
await shipping.get({ params: { id: 7 } });
// Error: Expected 1 arguments, but got 0
await shipping.get();
// Error: Type 'number' is not assignable to type 'string'
await shipping.create({ json: { to: 7 } });
// Error: Property 'json' is missing
await shipping.create({});
// Error: 'too' does not exist
shipping.list({ query: { too: 'Oslo' } });
// Error: 'json' does not exist
await shipping.ping({ json: {} });
// Error: Property 'lables' does not exist
defineApi({ endpoints: { list: { route: 'GET /', reply: Page, items: (page) => page.lables } } });
// Error: expected a route such as
defineApi({ endpoints: { list: { route: '/labels' } } });
// Error: expected a schema
defineApi({ endpoints: { add: { route: 'POST /labels', json: { to: 'Oslo' } } } });
// Error: replyy is no field
defineApi({ endpoints: { list: { route: 'GET /labels', replyy: true } } });
