import type { Client } from 'got-through';
import * as z from 'zod';

const Page = z.object({ data: z.array(z.object({ id: z.string() })), has_more: z.boolean() });

export async function* customers(api: Client) {
  const pages = api.paginate('/customers', {
    query: { limit: 100 },
    schema: Page,
    next: ({ body }) => (body.has_more ? { query: { starting_after: body.data.at(-1)?.id } } : undefined),
  });
  for await (const { body } of pages) yield* body.data;
}
