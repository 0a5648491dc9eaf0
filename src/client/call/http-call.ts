import { Call, type CallTerms } from '../../policy/call/call.js';
import type { Clock } from '../../policy/time/clock.js';
import type { CallRequest, RequestSummary } from '../../policy/vocabulary.js';
import { createEmit } from '../observe/events.js';
import type { CallTelemetry } from '../observe/telemetry.js';
import type { Settings, Varying } from '../options/defaults.js';
import { isStreamed } from '../request/body.js';
import { isSafe, type BuiltRequest } from '../request/build.js';
import { copyHeaders, type HeaderMap } from '../request/headers.js';
import type { Body, BodyMaker } from '../request/sources/content.js';
import { fromFailover, type Target } from '../request/url.js';

/** How a call stands to its client. */
type Standing = Pick<CallTerms, 'scope' | 'route' | 'impatient'> & { readonly telemetry: CallTelemetry | undefined };

/** A call that is an HTTP request. As with any call, no field of it changes. */
export class HttpCall extends Call implements BuiltRequest {
  readonly settings: Settings;
  readonly varying: Varying;
  readonly method: string;
  readonly target: Target;
  readonly headers: Readonly<HeaderMap>;
  readonly body: Body | BodyMaker | undefined;
  readonly telemetry: CallTelemetry | undefined;
  #summary: RequestSummary | undefined;

  constructor(
    clock: Clock,
    settings: Settings,
    request: BuiltRequest,
    { scope, route, impatient, telemetry }: Standing,
    streamed: boolean,
  ) {
    const { varying, method, target, headers, body } = request;
    super(clock, {
      policy: settings.policy,
      signals: varying.signals,
      scope,
      route,
      impatient,
      safe: isSafe(settings, method, headers),
      hedgeable: !streamed && !(typeof body === 'object' && isStreamed(body.content) && body.content.oneShot),
      emit: createEmit(settings, telemetry),
    });
    this.settings = settings;
    this.varying = varying;
    this.method = method;
    this.target = target;
    this.headers = headers;
    this.body = body;
    this.telemetry = telemetry;
  }

  override get request(): CallRequest {
    return { ...forCallbacks(this), headers: this.startingHeaders() };
  }

  override get summary(): RequestSummary {
    return (this.#summary ??= summarize(this));
  }

  override get idempotent(): boolean {
    return isSafe(this.settings, this.method, {});
  }

  /** A URL as it is under `baseUrl`, if it is under one of `failover`. */
  atHome(url: string): string {
    const { baseUrl } = this.settings;
    return baseUrl?.failover ? fromFailover(url, baseUrl) : url;
  }

  /** A copy of the headers that an attempt starts from. */
  startingHeaders(): HeaderMap {
    const headers = copyHeaders(this.headers);
    if (this.safety.key !== undefined) headers[this.settings.idempotencyHeader] = this.safety.key;
    return headers;
  }
}

export function forCallbacks({ method, target, headers }: BuiltRequest): CallRequest {
  return { method, url: target.url.href, headers: { ...headers } };
}

export function summarize({ method, target }: BuiltRequest): RequestSummary {
  return { method, url: target.origin + target.url.pathname };
}
