import type { Stopped } from '../../policy/outcome/outcome.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import { withoutCredentials } from '../call/other-hosts.js';
import { mergeVarying, type Settings, type Varying } from '../options/defaults.js';
import { isRecord, type FieldList } from '../request/fields.js';
import { badLink, type PageChange } from './next-page.js';

/** What one page's call is made of, but for the method and any other body, which all pages share. */
export interface Page {
  readonly url: string;
  readonly settings: Settings;
  readonly varying: Varying;
  readonly json?: unknown;
}

/** The first page, from which the others take their options. */
export interface FirstPage {
  readonly page: Page;
  readonly call: HttpCall;
  /** The client's query, which every page keeps. The call's own query applies only until the first link. */
  readonly clientQuery: FieldList | undefined;
}

/** The page after `last`, whose reply was `reply`; or why that page cannot be asked for. */
export function nextPage(start: FirstPage, last: Page, reply: Reply, change: PageChange): Page | Stopped {
  const { link, query } = change;
  const json =
    isRecord(last.json) && isRecord(change.json) ? { ...last.json, ...change.json } : (change.json ?? last.json);
  const page = link === undefined ? last : followLink(start, reply, link, json !== undefined);
  if ('kind' in page) return page;
  return { ...(query === undefined ? page : withOptions(page, { query })), json };
}

/** It may throw an `OptionsError`. */
export function withOptions(page: Page, options: Parameters<typeof mergeVarying>[1]): Page {
  return { ...page, varying: mergeVarying(page.varying, options, page.settings.provider?.fields) };
}

function followLink(start: FirstPage, reply: Reply, link: string, hasJson: boolean): Page | Stopped {
  const { call, page: first } = start;
  const given = URL.parse(link, reply.url);
  if (given?.protocol !== 'http:' && given?.protocol !== 'https:') return badLink('not by an http or https URL');
  if (given.protocol === 'http:' && reply.url.startsWith('https:'))
    return badLink('from https to http, which is refused');
  given.username = given.password = given.hash = '';

  const url = new URL(call.underBaseUrl(given.href));
  if (url.origin === call.target.origin) return sameOriginPage(start, url);
  if (hasJson || call.body !== undefined || (call.method !== 'GET' && call.method !== 'HEAD'))
    return badLink('on another origin, to which only a GET with no body is sent');
  if (first.settings.socketPath) return badLink('on another origin, which socketPath does not reach');
  return crossOriginPage(first, url);
}

/** A link is a whole URL, so `params` do not apply. The client's query adds only the names that the link lacks. */
function sameOriginPage({ page: { settings, varying }, call, clientQuery }: FirstPage, url: URL): Page {
  // The call may have replaced or removed a value of the client's.
  const query = [...(varying.query ?? [])].filter(([name]) => clientQuery?.has(name) && !url.searchParams.has(name));
  return {
    url: url.href,
    settings: { ...settings, auth: settings.auth ?? call.target.authorization },
    varying: { ...varying, params: undefined, query: query.length > 0 ? new Map(query) : undefined },
  };
}

/** Another origin gets nothing that could be a credential. */
function crossOriginPage(page: Page, url: URL): Page {
  const { settings, varying } = withoutCredentials(page);
  return { url: url.href, settings, varying: { ...varying, params: undefined, idempotencyKey: false } };
}
