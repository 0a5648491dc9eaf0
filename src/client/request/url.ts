import { unescape } from 'node:querystring';
import { invalidOption } from '../../policy/errors/classes.js';
import { encodeFields, escapeUtf8, isRecord, scalarText, type Escape, type FieldList } from './fields.js';
import { basicAuthorization } from './headers.js';
import { tagOf } from './sources/recognize.js';

export interface BaseUrl {
  readonly origin: string;
  /** The origin and path, as given. */
  readonly whole: string;
  /** The same, ending in exactly one slash. */
  readonly folder: string;
  readonly search: string;
  readonly authorization: string | undefined;
  /** Further bases of the same API. */
  readonly failover?: readonly BaseUrl[] | undefined;
}

export interface Target {
  /** It has no credentials and no fragment. Calls share it, so nothing may change it. */
  readonly url: URL;
  readonly origin: string;
  /** From credentials in the URL. */
  readonly authorization: string | undefined;
  /** The path before `params` filled it. */
  readonly template: string | undefined;
}

const absolute = /^\s*[a-z][a-z\d+.-]*:\/\//i;
// A URL object has its braces escaped already.
const placeholder = /(?:\{|%7B)([\w.-]+)(?:\}|%7D)/gi;
const dotSegment = /^(?:\.|%2e){0,2}$/i;

export function parseHttpUrl(option: string, text: string): URL {
  const url = URL.parse(text);
  // No message quotes the URL: it may hold credentials or a query.
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw invalidOption(option, 'expected an http or https URL');
  return url;
}

/** For a URL in a header, whose bytes were read as Latin-1. Escaped one by one, they reach the server as it sent them. */
export function escapeHighBytes(header = ''): string {
  return header.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Takes the credentials out of `url`, and returns them as a header. */
export function takeCredentials(url: URL): string | undefined {
  const { username, password } = url;
  if (username === '' && password === '') return undefined;
  url.username = url.password = '';
  return basicAuthorization(unescape(username), unescape(password));
}

export function parseBaseUrl(given: string | URL): BaseUrl {
  const url = parseHttpUrl('baseUrl', String(given));
  const whole = url.origin + url.pathname;
  let end = whole.length;
  while (whole[end - 1] === '/') end--;
  const folder = `${whole.slice(0, end)}/`;
  return { origin: url.origin, whole, folder, search: url.search.slice(1), authorization: takeCredentials(url) };
}

export function mergeParams(
  base: Readonly<Record<string, unknown>> | undefined,
  given: unknown,
): Record<string, unknown> {
  if (!isRecord(given)) throw invalidOption('params', 'expected an object');
  return { ...base, ...given };
}

export function takeUrl(given: unknown): string {
  if (typeof given === 'string') return given;
  if (tagOf(given) !== 'URL') throw invalidOption('url', 'expected text or a URL');
  return (given as URL).href;
}

type UrlValues = {
  readonly params: Readonly<Record<string, unknown>> | undefined;
  readonly query: FieldList | undefined;
};

/** The targets of plain paths that were called lately, since parsing a URL is the dearest step of building a request. */
const recent = new WeakMap<BaseUrl, Map<string, Target>>();
const mostRecent = 100;

export function buildTarget(given: string, base: BaseUrl | undefined, values: UrlValues, escape: Escape): Target {
  if (!base || values.params || values.query) return parseTarget(given, base, values, escape);
  let targets = recent.get(base);
  let target = targets?.get(given);
  if (target) return target;
  target = parseTarget(given, base, values, escape);
  if (!targets || targets.size >= mostRecent) recent.set(base, (targets = new Map<string, Target>()));
  // A query or a login is a secret that nothing should keep.
  if (!given.includes('?') && !given.includes('@')) targets.set(given, target);
  return target;
}

function parseTarget(given: string, base: BaseUrl | undefined, { params, query }: UrlValues, escape: Escape): Target {
  const isAbsolute = absolute.test(given);
  const text = isAbsolute && base?.failover ? fromFailover(given, base) : given;
  if (!isAbsolute && !base)
    throw invalidOption('url', 'expected an http or https URL, or a path and the baseUrl option');

  const url = parseHttpUrl('url', base && !isAbsolute ? join(base, text) : text);
  const origin = base && !isAbsolute ? base.origin : url.origin;
  if (base && origin !== base.origin) {
    throw invalidOption('url', `is on ${origin}, but baseUrl confines this client to ${base.origin}`);
  }
  // Filling the parsed path, and nothing else, keeps values out of the host and the query.
  const template = params && url.pathname.replace(placeholder, '{$1}');
  if (template) url.pathname = fillPath(template, params);
  if (query || base?.search) url.search = buildSearch(base?.search ?? '', url.search.slice(1), query, escape);
  if (text.includes('#')) url.hash = '';
  const authorization = (isAbsolute ? takeCredentials(url) : undefined) ?? base?.authorization;
  return { url, origin, authorization, template };
}

/** What follows the path of `base` in that of `url`: nothing, or a path from its slash. Unset if `url` is not under it. */
export function restOf({ origin, pathname }: URL, { whole, folder }: BaseUrl): string | undefined {
  const path = origin + pathname;
  if (path === whole) return '';
  return `${path}/`.startsWith(folder) ? path.slice(folder.length - 1) : undefined;
}

/** Rewrites a URL under a failover region, as in a link that the region gave, to the same under `base`. */
export function fromFailover(text: string, base: BaseUrl): string {
  const url = URL.parse(text);
  if (!url || restOf(url, base) !== undefined) return text;
  for (const other of base.failover ?? []) {
    const rest = restOf(url, other);
    if (rest !== undefined) return (rest === '' ? base.whole : base.folder + rest.slice(1)) + url.search;
  }
  return text;
}

function join(base: BaseUrl, path: string): string {
  if (path === '' || path[0] === '?') return base.whole + path;
  let start = 0;
  while (path[start] === '/') start++;
  return base.folder + path.slice(start);
}

export function fillPath(template: string, params: Readonly<Record<string, unknown>>): string {
  const fillSegment = (segment: string): string => {
    let path: string | undefined;
    const filled = segment.replace(placeholder, (_match, name: string) => {
      path = `params.${name}`;
      const value = scalarText(Object.hasOwn(params, name) ? params[name] : undefined);
      if (value === undefined) throw invalidOption(path, `expected text or a number to fill {${name}} in the path`);
      return escapeUtf8(value, path);
    });
    // Escaping cannot help here: URL parsers resolve %2E%2E just as they do two dots.
    if (path && dotSegment.test(filled))
      throw invalidOption(path, "cannot be empty, '.' or '..', which would change the path");
    return filled;
  };
  return template.split('/').map(fillSegment).join('/');
}

/** Pairs written in a URL are kept to the letter, as signed URLs need, unless a later layer names the same key. */
function buildSearch(ofBase: string, ofUrl: string, query: FieldList | undefined, escape: Escape): string {
  const own = query ? encodeFields('query', query, escape) : '';
  if (ofBase === '' && ofUrl === '') return own;
  const nameOf = (pair: string): string => unescape(pair.split('=', 1)[0]?.replaceAll('+', ' ') ?? '');
  const kept = (search: string, taken: ReadonlySet<string>): string[] =>
    search.split('&').filter((pair) => pair !== '' && !taken.has(nameOf(pair)) && !query?.get(nameOf(pair))?.length);
  const fromUrl = kept(ofUrl, new Set());
  return [...kept(ofBase, new Set(fromUrl.map(nameOf))), ...fromUrl, ...(own === '' ? [] : [own])].join('&');
}
