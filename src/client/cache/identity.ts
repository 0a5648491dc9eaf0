import { hash } from 'node:crypto';
import type { Stopped } from '../../policy/outcome/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import { withToken } from '../stages/bearer.js';
import { withJarCookies } from '../stages/cookie-jar.js';
import type { HttpAttempt } from '../http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import { hasHeaderHook } from '../options/defaults.js';
import type { HeaderMap } from '../request/headers.js';
import { credentialedHeaders } from '../stages/prepare.js';

/** Who asks for what. Calls with one key may be given one reply. */
export interface Identity {
  readonly key: string;
  readonly headers: Readonly<HeaderMap>;
}

/**
 * These differ from call to call and are no credential. Any other header could be one, so it is part of the key.
 * The tracing headers are those of W3C, B3, Jaeger, OpenTracing, Datadog, X-Ray, Google Cloud, Sentry, Elastic, Instana,
 * New Relic, Dynatrace, SkyWalking and Honeycomb.
 */
const volatileHeaders = new Set([
  ...['cache-control', 'if-none-match', 'if-modified-since', 'accept-encoding'],
  ...['traceparent', 'tracestate', 'baggage', 'correlation-context', 'x-request-id', 'x-correlation-id', 'request-id'],
  ...['b3', 'x-b3-traceid', 'x-b3-spanid', 'x-b3-parentspanid', 'x-b3-sampled', 'x-b3-flags'],
  ...['uber-trace-id', 'jaeger-debug-id', 'jaeger-baggage', 'x-ot-span-context'],
  ...['x-datadog-trace-id', 'x-datadog-parent-id', 'x-datadog-sampling-priority', 'x-datadog-origin', 'x-datadog-tags'],
  ...['x-amzn-trace-id', 'x-cloud-trace-context', 'grpc-trace-bin', 'sentry-trace', 'elastic-apm-traceparent'],
  ...['x-instana-t', 'x-instana-s', 'x-instana-l', 'newrelic', 'x-newrelic-transaction', 'x-dynatrace'],
  ...['sw8', 'sw8-correlation', 'sw8-x', 'x-honeycomb-trace'],
]);
const volatileFamilies = /^(?:uberctx|ot-tracer|ot-baggage)-/;

export function digest(value: unknown): string {
  return hash('sha256', JSON.stringify(value));
}

/** The names of the headers that the key covers. */
export function keyedNames({ settings }: HttpCall, headers: Readonly<HeaderMap>): string[] {
  const isVolatile = (name: string): boolean =>
    volatileHeaders.has(name) ||
    volatileFamilies.test(name) ||
    name === settings.idempotencyHeader ||
    (name === 'pragma' && String(headers.pragma).toLowerCase() === 'no-cache');
  return Object.keys(headers).filter((name) => !isVolatile(name));
}

/** A hash, so that the store learns no URL and no credential. Both formats have the same keys. */
function keyOf({ target, settings }: HttpCall, headers: Readonly<HeaderMap>, names: string[]): string {
  const network = [settings.tls?.own.id ?? null, settings.proxy?.(target.url)?.authorization ?? null];
  if (settings.publicOnly) network.push(settings.publicOnly.id);
  if (settings.socketPath) network.push(`unix:${settings.socketPath}`);
  return `got-through:cache:v1:${digest([target.url.href, names.sort().map((name) => [name, headers[name]]), ...network])}`;
}

/** The identity for a lookup. It runs the callbacks that make the first hop's headers, since any may add a credential. */
export async function identify(attempt: HttpAttempt): Promise<Identity | Stopped> {
  const { call, cancellation } = attempt;
  const { cookieJar } = call.settings;
  const granted = await withToken(attempt);
  const signed = 'kind' in granted ? granted : await credentialedHeaders(granted, call.startingHeaders(), undefined);
  if ('kind' in signed) return signed;
  const read =
    cookieJar &&
    (await ask('cookieJar', cancellation, () => withJarCookies(cookieJar, call.target.url, signed.headers)));
  if (read?.kind === 'stopped') return read;
  const headers = read?.value ?? signed.headers;
  return { key: keyOf(call, headers, keyedNames(call, headers)), headers };
}

/** The identity for storing, from the headers that the first hop did send. A token or a cookie may have changed since the lookup. */
export function identityAsSent(call: HttpCall, sent: Readonly<HeaderMap>): Identity {
  // With no hook, any other header that the caller did not give is telemetry's, whatever its name.
  const isCallers = (name: string): boolean =>
    hasHeaderHook(call.settings) || name === 'authorization' || name === 'cookie' || name in call.headers;
  return { key: keyOf(call, sent, keyedNames(call, sent).filter(isCallers)), headers: sent };
}
