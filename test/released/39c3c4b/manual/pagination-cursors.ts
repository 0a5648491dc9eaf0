import type { Client } from 'got-through';
import * as z from 'zod';

declare const api: Client;
const Page = z.object({ orders: z.array(z.string()), cursor: z.string().nullable() });

const pages = api.paginate('/orders', {
  query: { status: 'open' },
  schema: Page,
  next: ({ body }) => (body.cursor ? { query: { cursor: body.cursor } } : undefined),
});
for await (const { body } of pages) console.log(body.orders);
