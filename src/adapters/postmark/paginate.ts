import type * as z from 'zod';
import { CallError } from '../../index.js';
import { check } from './fields/validate.js';
import { idNameOf, type Arguments, type Endpoint, type Endpoints, type Methods } from './http/endpoint.js';
import { localDetails } from './errors/classes.js';
import { largestPage, pageFields, searchWindow } from './fields/filters.js';
import { fields } from './fields/input.js';
import type { Exact } from './fields/sdk-types.js';
import { invalid } from '../invalid.js';

type PagedName<Table> = { [Name in keyof Table]: Table[Name] extends { pages: object } ? Name : never }[keyof Table];
type ItemOf<Page> = Extract<Page[Exclude<keyof Page, 'TotalCount'>], unknown[]>[number];

/** Takes a method or its name, then that method's own arguments. `count` is the size of a page. */
export interface Paginate<Table extends Endpoints> {
  <Name extends PagedName<Table>>(
    method: Name,
    ...args: Arguments<Table[Name]>
  ): AsyncGenerator<ItemOf<Exact<z.output<Table[Name]['reply']>>>, void>;
  <Args extends unknown[], Page extends { TotalCount: number }>(
    method: (...args: Args) => Promise<Page>,
    ...args: NoInfer<Args>
  ): AsyncGenerator<ItemOf<Page>, void>;
}

type Pages = NonNullable<Endpoint['pages']>;
type Page = { TotalCount: number } & Record<string, unknown>;

const pageFilter = fields(pageFields);

export function bindPaginate<Table extends Endpoints>(table: Table, methods: Methods<Table>): Paginate<Table> {
  const lists = Object.entries(table).filter(([, { pages }]) => pages);
  return function paginate(method: unknown, ...args: unknown[]) {
    const [name, endpoint] = lists.find(([each]) => each === method || methods[each] === method) ?? [];
    if (!name || !endpoint?.pages) {
      throw invalid('method', `expected a paged list of this client: ${lists.map(([each]) => each).join(', ')}`);
    }
    const ids = idNameOf(endpoint) ? [args.shift()] : [];
    const getPage = methods[name] as (...args: unknown[]) => Promise<unknown>;
    const filter = check(pageFilter, args[0] ?? {}, 'filter');
    return walk((page) => getPage(...ids, { ...filter, ...page }, args[1]), endpoint.pages, filter);
  } as Paginate<Table>;
}

/** Yields the items of each page in turn, and asks for a page only when it is needed. */
export async function* walk(
  getPage: (page: { count: number; offset: number }) => Promise<unknown>,
  { items, windowed }: Pages,
  start: z.output<typeof pageFilter> = {},
): AsyncGenerator<unknown, void> {
  const size = Math.min(start.count || (windowed ? largestPage : 100), largestPage);
  for (let offset = start.offset ?? 0; ;) {
    if (windowed && offset >= searchWindow) {
      throw new CallError(
        'Postmark lists only the first 10,000 items of a search, and this one has more. Narrow the filter, by date for instance.',
        localDetails('PAGING_LIMIT', 'not-retryable'),
      );
    }
    const count = windowed ? Math.min(size, searchWindow - offset) : size;
    const page = (await getPage({ count, offset })) as Page;
    const found = page[items] as unknown[];
    yield* found;
    offset += found.length;
    // Without a total, only a short page shows the end.
    if (found.length === 0 || (page.TotalCount > 0 ? offset >= page.TotalCount : found.length < count)) return;
  }
}
