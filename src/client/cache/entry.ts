import * as z from 'zod/mini';
import { lazily } from '../../policy/options/lazily.js';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import { codingsOf, digestHeaders, obstacleIn } from '../decode/content-coding.js';
import type { HeaderMap } from '../request/headers.js';
import { readDirectives, readSeconds, tokens, type RequestDirectives } from './directives.js';
import { digest, keyedNames } from './identity.js';

/**
 * What is stored: plain JSON, under the key that identity.ts makes. A change needs a new version and a migration.
 * Version 1 has no `writes`, and `suits` says when its entries are still served. A process of version 1 takes a
 * version 2 entry for a miss.
 */
const entrySchema = lazily(() => {
  const fields = {
    /** Unix milliseconds. */
    storedAt: z.number(),
    /** As `headersToStore` leaves them. Those of a coding that was undone are ignored. */
    headers: z.record(z.string(), z.string()),
    /** In base64, and decompressed if we know its coding. */
    body: z.string(),
    /** From `variantOf`. */
    vary: z.string(),
    /** Where a redirect led, if one did. */
    url: z.optional(z.string()),
  };
  return z.discriminatedUnion('version', [
    z.object({ version: z.literal(1), ...fields }),
    // `writes` has the mark key of each of its URLs, with that mark's `id` when the request left, or `null`.
    z.object({ version: z.literal(2), ...fields, writes: z.record(z.string(), z.nullable(z.string())) }),
  ]);
});

export type Entry = z.output<ReturnType<typeof entrySchema>>;

/** All that version 1 sent on to another origin. This is a fact about stored entries, so it never changes. */
const crossedOrigins = new Set([
  ...['content-type', 'content-length', 'content-encoding', 'content-language', 'transfer-encoding'],
  ...['accept', 'accept-encoding', 'accept-language', 'user-agent', 'range', 'if-range'],
]);

/** These are about one caller, one connection or one proxy. */
const neverStored = new Set([
  ...['set-cookie', 'connection', 'keep-alive', 'proxy-connection', 'te', 'transfer-encoding', 'upgrade'],
  ...['proxy-authenticate', 'proxy-authentication-info', 'proxy-authorization'],
]);

/** The stored body is read by these, so a 304 does not change them. */
const ofTheBody = new Set(['content-length', 'content-encoding', 'content-type', 'content-range', ...digestHeaders]);

/** `undefined` for anything that is not a whole entry, which then counts as a miss. */
export function readEntry(stored: unknown): Entry | undefined {
  return stored === undefined ? undefined : entrySchema().safeParse(stored).data;
}

/** A hash of what the reply depends on besides its key: the headers in Vary, and the proxy's login for a redirect's target. */
export function variantOf(
  { target, settings }: HttpCall,
  reply: { readonly headers: ResponseHeaders; readonly url?: string | undefined },
  headers: Readonly<HeaderMap>,
): string {
  // Bodies are stored decompressed, unless the call asked for the bytes of a coding that cannot be undone.
  const names = tokens(reply.headers.vary).filter((name) => name !== 'accept-encoding');
  const values = names.map((name) => (Object.hasOwn(headers, name) ? headers[name] : null));
  if (obstacleIn(codingsOf(reply.headers))) values.push(headers['accept-encoding'], settings.responseType);
  const loginAt = (url: URL | null): string | null => (url && settings.proxy?.(url)?.authorization) ?? null;
  const login = reply.url === undefined ? undefined : loginAt(URL.parse(reply.url));
  return digest(login === undefined || login === loginAt(target.url) ? values : [values, login]);
}

/** Whether the server would have given this call the same reply, and the call's options would have accepted it. */
export function suits(entry: Entry, call: HttpCall, headers: Readonly<HeaderMap>): boolean {
  const { maxResponseBytes = Infinity, maxRedirects, cookieJar } = call.settings;
  // Version 1 undid no coding that stood in a list.
  if (entry.version === 1 && entry.headers['content-encoding']?.includes(',') && codingsOf(entry.headers).length > 0)
    return false;
  if (entry.url !== undefined) {
    if (maxRedirects === 0 || cookieJar) return false;
    // Version 1 keyed an entry by its last hop, where a redirect to another origin may have dropped credentials.
    // The key is trusted only if it covers a header that such a redirect would have dropped.
    if (entry.version === 1 && keyedNames(call, headers).every((name) => crossedOrigins.has(name))) return false;
  }
  return Buffer.byteLength(entry.body, 'base64') <= maxResponseBytes && entry.vary === variantOf(call, entry, headers);
}

export function mayBeStored(headers: ResponseHeaders): boolean {
  return !readDirectives(headers['cache-control']).has('no-store') && !tokens(headers.vary).includes('*');
}

export function headersToStore(headers: ResponseHeaders): Entry['headers'] {
  const named = new Set([
    ...tokens(headers.connection),
    ...tokens(readDirectives(headers['cache-control']).get('no-cache')),
  ]);
  const kept = Object.entries(headers).filter(([name]) => !neverStored.has(name) && !named.has(name));
  return Object.fromEntries(kept) as Entry['headers'];
}

/** How long the entry has been here. One from the future counts as old, so that a wrong clock cannot keep it fresh. */
function timeStored({ storedAt }: Entry, now: number): number {
  return Math.abs(now - storedAt);
}

/** With the time that it spent in other caches. */
export function ageOf(entry: Entry, now: number): number {
  return (readSeconds(tokens(entry.headers.age)[0]) ?? 0) + timeStored(entry, now);
}

/** How the entry can be served with no request, if it can. */
export function freshness(
  entry: Entry,
  requested: RequestDirectives,
  ttl: number,
  now: number,
): 'hit' | 'stale' | undefined {
  if (ageOf(entry, now) >= requested.maxAge) return undefined;
  const left = ttl - timeStored(entry, now) - requested.minFresh;
  if (left > 0) return 'hit';
  if (left + requested.maxStale <= 0) return undefined;
  const directives = readDirectives(entry.headers['cache-control']);
  return directives.has('must-revalidate') || directives.get('no-cache') === '' ? undefined : 'stale';
}

export function conditionalHeaders({ headers: { etag, 'last-modified': modified } }: Entry): HeaderMap {
  return { ...(etag && { 'if-none-match': etag }), ...(modified && { 'if-modified-since': modified }) };
}

/** Whether a 304 is about this entry. Validators mean nothing at another URL. */
export function confirms(entry: Entry, call: HttpCall, reply: { headers: ResponseHeaders; url: string }): boolean {
  const [ours, theirs] = [entry.headers.etag, reply.headers.etag].map((tag) => tag?.replace(/^W\//, ''));
  return (
    call.underBaseUrl(reply.url) === call.underBaseUrl(entry.url ?? call.target.url.href) &&
    (ours === undefined || theirs === undefined || ours === theirs)
  );
}

/** The entry's headers as a 304 leaves them. Its age starts again. */
export function refreshedHeaders(
  { headers: { age, ...stored } }: Entry,
  notModified: ResponseHeaders,
): ResponseHeaders {
  const fresh = Object.entries(notModified).filter(([name]) => !ofTheBody.has(name));
  return { ...stored, ...(Object.fromEntries(fresh) as ResponseHeaders) };
}
