import { stopped } from '../../policy/outcome/outcome.js';
import { invalidOption } from '../../policy/errors/classes.js';
import { toError } from '../../policy/call/to-error.js';
import { digest } from '../cache/identity.js';
import { beginCall, run, type Core } from '../run/run.js';
import { settingsForCall } from '../options/defaults.js';
import type { CallResponse, RequestOptions } from '../options/types.js';
import { takeUrl } from '../request/url.js';
import { nextByCallback, nextByHeader } from './next-page.js';
import { nextPage, withOptions, type Page, type FirstPage } from './page.js';
import { fingerprint, VisitedPages } from './visited-pages.js';
import type { PaginateOptions } from './types.js';

type Pages = AsyncGenerator<CallResponse, void, undefined>;

interface Plan {
  readonly first: Page;
  readonly options: RequestOptions;
  readonly next: PaginateOptions['next'];
}

const loop = stopped('not-retryable', {
  kind: 'response',
  code: 'PAGING_LOOP',
  summary: 'was not sent: that page has been read already, so the pages lead in a loop',
});

/** The options are read now, as any call's are. What is wrong with them rejects the first page. */
export function paginate(core: Core, url: unknown, given: PaginateOptions = {}): Pages {
  try {
    if (typeof given !== 'object' || !given || Array.isArray(given))
      throw invalidOption('', 'expected an object of options');
    const { next, ...options } = given;
    if (next !== undefined && typeof next !== 'function') throw invalidOption('next', 'expected a function');
    const settings = settingsForCall(core.settings, options);
    const first = withOptions({ url: takeUrl(url), settings, varying: core.varying, json: options.json }, options);
    const { method, form, body, params } = options;
    return readPages(core, { first, next, options: { method, form, body, params: params && { ...params } } });
  } catch (error) {
    return readPages(core, error as Error);
  }
}

async function* readPages(core: Core, plan: Plan | Error): Pages {
  if (!('first' in plan)) throw plan;
  const { first, next } = plan;
  const { method = 'GET', params, ...body } = plan.options;
  const visited = new VisitedPages();
  let start: FirstPage | undefined;
  for (let page = first; ;) {
    // `params` are passed again for the first page, so that a path with no placeholder is refused as in any call.
    const own = start ? { idempotencyKey: keyOf(page, first) } : { params };
    const options = { ...body, json: page.json, ...own };
    const given = { url: page.url, method, options };
    const pending = await beginCall({ ...core, varying: page.varying }, page.settings, given);
    const { call } = pending;
    start ??= { page, call, clientQuery: core.varying.query };
    const cursor = page.json === undefined ? '' : digest(page.json).slice(0, 16);
    const pageId = fingerprint(call.target.url.href) + cursor;
    const response = await run(visited.has(pageId) ? { ...pending, refusal: loop } : pending, core.pipeline);
    const reply = { ...response, headers: { ...response.headers } };
    visited.add(pageId, fingerprint(call.underBaseUrl(reply.url)) + cursor);
    yield response;

    if (reply.status >= 400) return;
    const change = next ? await nextByCallback(next, response, call) : nextByHeader(reply);
    if (!change) return;
    const following = change.kind === 'stopped' ? change : nextPage(start, page, reply, change);
    if ('kind' in following) throw toError(call, { ...following, reply });
    page = following;
  }
}

/** The idempotency key of a later page, the same in every run. Given the first page's key, a server would replay that page. */
function keyOf({ url, settings, varying, json }: Page, first: Page): string | undefined {
  const { idempotencyKey, headers, query = [] } = varying;
  const key = typeof idempotencyKey === 'string' ? idempotencyKey : headers[settings.idempotencyHeader];
  return key
    ? `${String(key)}-${digest([url, ...query, ...(json === first.json ? [] : [json])]).slice(0, 16)}`
    : undefined;
}
