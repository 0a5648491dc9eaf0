import type { LookupFunction } from 'node:net';
import type { Readable } from 'node:stream';
import type { SecureContext } from 'node:tls';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import type { Avoided } from '../endpoints/avoided.js';
import type { Routing } from '../endpoints/routing.js';
import type { Spellings } from '../request/spelling.js';
import type { Proxy } from './proxy/choice.js';
import type { AddressGuard } from './guard/public-only.js';
import type { Stopwatch } from './stopwatch.js';

export interface WireRequest {
  readonly url: URL;
  readonly origin: string;
  readonly method: string;
  /** What the request line asks for: the path and query, or of a proxy the whole URL. */
  readonly path: string;
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly spellings: Spellings;
  readonly body: string | Uint8Array | Readable | undefined;
  /** Guides the pool's choice of an address, and is told which one was taken. */
  readonly routing: Routing;
  /** Is told of the phases of a new connection. */
  readonly stopwatch: Stopwatch;
  /** Set when `url` is a proxy's: the name that its certificate must have. */
  readonly forward?: { readonly servername: string };
}

/** How a pool's connections are made. */
export interface Access {
  readonly secureContext: SecureContext | undefined;
  readonly tunnel: Tunnel | undefined;
  readonly lookup?: LookupFunction | undefined;
  readonly avoided?: Avoided | undefined;
  /** `lookup` has been screened by it already. */
  readonly guard?: AddressGuard | undefined;
  /** Every connection goes to this socket, whatever the URL's host. */
  readonly socketPath?: string | undefined;
}

export interface Tunnel {
  readonly proxy: Proxy;
  /** For a proxy that itself speaks https. */
  readonly secureContext: SecureContext | undefined;
}

/** Hears one exchange. Nothing follows `onEnd` or `onError`; what comes after an abort is ignored. */
export interface WireListener {
  /** From now on the server may get the request. Until this is called, it certainly has not. */
  onSent(): void;
  onHead(status: number, headers: ResponseHeaders, reason?: string): void;
  /** Bytes as they came, still compressed. */
  onData(chunk: Buffer): void;
  onEnd(): void;
  /** `unread` takes `onSent` back: the transport has proof that the server did not read the request. */
  onError(error: Error, unread?: boolean): void;
}

/** An exchange under way. */
export interface Wire {
  pause(): void;
  resume(): void;
  /** Closes its connection, in whatever state that is. */
  abort(): void;
}

/** Keep-alive connections. A pool moves bytes and no more: it never retries, redirects, decompresses or times out. */
export interface Pool {
  send(request: WireRequest, listener: WireListener): Wire;
  close(): void;
}

/** What moves a client's bytes. The default is got; `got-through/undici` has another. */
export interface Transport {
  readonly name: string;
  /** @internal */
  createPool(access: Access): Pool;
}

/** The most that a reply's header names and values may come to. Node's own 16 kB is less than some APIs send. */
export const maxHeaderBytes = 256 * 1024;

/** Options for an agent. Without them, Deno's obey its own proxy setting, and show that proxy's login to the server. */
export const ignoringEnvProxy: object = { proxyEnv: {} };

export function connectionCut(): Error {
  return Object.assign(new Error('The connection was cut.'), { code: 'ECONNRESET' });
}

export function hasNoBody(method: string, status: number): boolean {
  return method === 'HEAD' || status === 204 || status === 304;
}

/** Whether a reply's body has no length and no chunks, so that only a clean close can end it. */
export function endsAtClose(method: string, status: number, headers: ResponseHeaders): boolean {
  if (headers['content-length'] !== undefined || hasNoBody(method, status)) return false;
  return !/chunked$/i.test(headers['transfer-encoding'] ?? '');
}

/** Headers that make no sense as a list: the first line counts. */
const singular = new Set([
  'content-type',
  'content-length',
  'content-disposition',
  'location',
  'etag',
  'last-modified',
  'date',
]);

/** Adds one header line to a reply's record. */
export function addHeader(headers: ResponseHeaders, name: string, value: string): void {
  if (name === 'set-cookie') (headers['set-cookie'] ??= []).push(value);
  else if (!Object.hasOwn(headers, name)) headers[name] = value;
  else if (!singular.has(name)) headers[name] += `, ${value}`;
}
