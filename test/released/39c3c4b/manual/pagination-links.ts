import type { Client } from 'got-through';
import * as z from 'zod';

declare const github: Client;
const Issues = z.array(z.object({ title: z.string() }));

for await (const { body } of github.paginate('/issues', { query: { per_page: 100 }, schema: Issues })) {
  for (const issue of body) console.log(issue.title);
}
