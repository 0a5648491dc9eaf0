import { createHash } from 'node:crypto';
import * as z from 'zod';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import { nothingExchanged, type Exchanged } from '../exchange/hop.js';
import type { HeaderMap } from '../request/headers.js';

/** What is stored: plain JSON, described in docs/cache.md. A change needs a new version and a migration. */
const entrySchema = z.object({
  version: z.literal(1),
  storedAt: z.number(),
  headers: z.record(z.string(), z.string()),
  body: z.string(),
  vary: z.string(),
  url: z.string().optional(),
});

export type Entry = z.output<typeof entrySchema>;

/** These differ on every call and are no credential. Any other header could be one, so it is part of the key. */
const volatileHeaders = new Set([
  'traceparent',
  'tracestate',
  'baggage',
  'sentry-trace',
  'x-request-id',
  'x-correlation-id',
  'cache-control',
  'if-none-match',
  'if-modified-since',
  'accept-encoding',
]);

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex');
}

/** A hash, so that the store learns no URL and no credential. */
export function keyOf({ target, settings }: HttpCall, headers: HeaderMap): string {
  const names = Object.keys(headers).filter(
    (name) => !volatileHeaders.has(name) && name !== settings.idempotencyHeader,
  );
  const identity = [settings.tls?.own.id ?? null, settings.proxy?.(target.url)?.authorization ?? null];
  return `got-through:cache:v1:${digest([target.url.href, names.sort().map((name) => [name, headers[name]]), ...identity])}`;
}

function tokens(list: string | string[] | undefined): string[] {
  return String(list ?? '')
    .toLowerCase()
    .split(',')
    .map((token) => token.trim());
}

export function hasDirective(cacheControl: string | string[] | undefined, directive: string): boolean {
  return tokens(cacheControl).includes(directive);
}

/** The request's values of the headers that the reply varies by. Bodies are stored decompressed. */
function varyOf(replyHeaders: Readonly<Record<string, string | undefined>>, headers: HeaderMap): string {
  const names = tokens(replyHeaders.vary).filter((name) => name !== '' && name !== 'accept-encoding');
  return digest(names.map((name) => (Object.hasOwn(headers, name) ? headers[name] : null)));
}

/** Whether the call would have got this reply, and taken it. */
export function suits(entry: Entry, { settings }: HttpCall, headers: HeaderMap): boolean {
  const fits = Buffer.byteLength(entry.body, 'base64') <= (settings.maxResponseBytes ?? Infinity);
  return (
    fits && (entry.url === undefined || settings.maxRedirects > 0) && entry.vary === varyOf(entry.headers, headers)
  );
}

/** `undefined` for anything that is not a whole entry, which then counts as a miss. */
export function readEntry(stored: unknown): Entry | undefined {
  return entrySchema.safeParse(stored).data;
}

/** `undefined` if the reply may not be stored. */
export function makeEntry(
  call: HttpCall,
  reply: { headers: ResponseHeaders; url: string },
  body: string,
  requestHeaders: HeaderMap,
): Entry | undefined {
  if (hasDirective(reply.headers['cache-control'], 'no-store') || tokens(reply.headers.vary).includes('*'))
    return undefined;
  const redirected = reply.url !== call.target.url.href;
  // After a redirect the jar may have sent other cookies than those in the key.
  if (redirected && call.settings.cookieJar) return undefined;
  const { 'set-cookie': cookies, ...headers } = reply.headers;
  const vary = varyOf(headers, requestHeaders);
  return {
    version: 1,
    storedAt: call.clock.date(),
    headers: headers as Entry['headers'],
    body,
    vary,
    ...(redirected && { url: reply.url }),
  };
}

/** A 304's headers update the stored ones, but for those that describe its own empty body. */
export function refreshedHeaders(entry: Entry, notModified: ResponseHeaders): ResponseHeaders {
  const fresh = Object.entries(notModified).filter(
    ([name]) => !name.startsWith('content-') && name !== 'transfer-encoding',
  );
  return { ...entry.headers, ...(Object.fromEntries(fresh) as ResponseHeaders) };
}

export function conditionalHeaders({ headers: { etag, 'last-modified': modified } }: Entry): HeaderMap {
  return etag === undefined
    ? modified === undefined
      ? {}
      : { 'if-modified-since': modified }
    : { 'if-none-match': etag };
}

/** An entry as if it had just come off the wire, in memory of its own. */
export function replay(call: HttpCall, entry: Entry): Exchanged {
  const reply = { status: 200, headers: { ...entry.headers }, url: entry.url ?? call.target.url.href, body: undefined };
  return { ...nothingExchanged(call.headers), reply, bytes: Buffer.from(entry.body, 'base64') };
}
