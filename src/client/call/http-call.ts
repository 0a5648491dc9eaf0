import { Call, type CallTerms } from '../../policy/call/call.js';
import type { Outcome, Stopped } from '../../policy/outcome/outcome.js';
import type { Clock } from '../../policy/time/clock.js';
import type { CallRequest, RequestSummary } from '../../policy/vocabulary.js';
import type { Grant } from '../auth/token-source.js';
import type { Endpoint } from '../endpoints/endpoint.js';
import { createEmit } from '../observe/events.js';
import type { CallTelemetry } from '../observe/telemetry.js';
import type { Settings, Varying } from '../options/defaults.js';
import { isStreamed } from '../request/body.js';
import { isSafe, type BuiltRequest } from './build.js';
import { copyHeaders, type HeaderMap } from '../request/headers.js';
import type { Body, BodyMaker } from '../request/sources/content.js';
import { fromFailover, type Target } from '../request/url.js';
import { withPart } from './credential.js';
import { errorDetail } from './error-detail/reason.js';
import { askScope, forCallbacks, summarize, type CallTraits } from './traits.js';

const mostAttemptsKept = 20;

/** What the client has worked out for a call before its first attempt. */
type HttpCallTerms = Pick<CallTerms, 'scope' | 'route' | 'credential' | 'hasShortTimeout'> &
  Pick<CallTraits, 'reads' | 'isSecret'> & {
    /** Its `auth.bearer` function is not its root client's, so the token is still to become part of its credential. */
    readonly credentialNeedsToken: boolean;
    readonly telemetry: CallTelemetry | undefined;
  };

/** A call that is an HTTP request.  */
export class HttpCall extends Call implements BuiltRequest {
  readonly settings: Settings;
  readonly varying: Varying;
  readonly method: string;
  readonly target: Target;
  readonly headers: Readonly<HeaderMap>;
  readonly body: Body | BodyMaker | undefined;
  readonly telemetry: CallTelemetry | undefined;
  override readonly reads: boolean;
  readonly isSecret: boolean;
  /** The addresses and regions where its attempts have failed. Only `Routing` adds to it. */
  readonly failedEndpoints: Endpoint[] = [];
  readonly #tokenIsCredential: boolean;
  /** The call's one refresh after a 401, once it has had it. Only the token stage sets it. */
  tokenRefresh: { readonly refused: Grant; readonly fresh: Grant } | undefined;
  #attemptHeaders: ReadonlyArray<Readonly<HeaderMap>> | undefined;
  #awaitsToken = true;
  #summary: RequestSummary | undefined;

  constructor(
    clock: Clock,
    settings: Settings,
    request: BuiltRequest,
    { scope, route, credential, hasShortTimeout, credentialNeedsToken, reads, isSecret, telemetry }: HttpCallTerms,
    streamed: boolean,
  ) {
    const { varying, method, target, headers, body } = request;
    super(clock, {
      policy: settings.policy,
      signals: varying.signals,
      scope,
      route,
      credential,
      hasShortTimeout,
      safe: isSafe(settings, method, headers),
      hedgeable: !streamed && !(typeof body === 'object' && isStreamed(body.content) && body.content.oneShot),
      emit: createEmit(settings.onEvent, telemetry),
    });
    this.settings = settings;
    this.varying = varying;
    this.method = method;
    this.target = target;
    this.headers = headers;
    this.body = body;
    this.telemetry = telemetry;
    this.reads = reads;
    this.isSecret = isSecret;
    this.#tokenIsCredential = credentialNeedsToken;
  }

  /** A call that is made in this one's name must not take the token into its credential a second time. */
  get credentialNeedsToken(): boolean {
    return this.#tokenIsCredential && this.#awaitsToken;
  }

  override get request(): CallRequest {
    return { ...forCallbacks(this), headers: this.startingHeaders() };
  }

  override get summary(): RequestSummary {
    return (this.#summary ??= summarize(this, this.isSecret));
  }

  override get idempotent(): boolean {
    return isSafe(this.settings, this.method, {});
  }

  override detailOf(outcome: Outcome): string | undefined {
    const { errorDetail: isWanted, proxy } = this.settings;
    return isWanted ? errorDetail(this, outcome, proxy?.(this.target.url)?.authorization) : undefined;
  }

  get attemptHeaders(): ReadonlyArray<Readonly<HeaderMap>> | undefined {
    return this.#attemptHeaders;
  }

  /** Keeps headers that a callback gave an attempt, so that no error shows a request id which echoes one of them. */
  noteHeaders(headers: Readonly<HeaderMap>): void {
    this.#attemptHeaders = [headers, ...(this.#attemptHeaders?.slice(0, mostAttemptsKept) ?? [])];
  }

  /**
   * Takes the first token of an `auth.bearer` function into the call's credential, and into a scope that depends on it.
   * Returns a failure if the `scope` callback fails.
   */
  settleToken(authorization: string): Stopped | undefined {
    if (!this.#awaitsToken) return undefined;
    this.#awaitsToken = false;
    if (this.#tokenIsCredential && !this.settings.scope)
      this.moveTo(this.scope, withPart(this.credential, authorization));
    if (!this.settings.provider?.scopeNeedsToken) return undefined;
    const scope = askScope(this.settings, { ...forCallbacks(this), headers: { ...this.headers, authorization } });
    if (typeof scope !== 'string') return scope;
    this.moveTo(scope, this.credential);
    return undefined;
  }

  /** Rewrites a URL under one of `failover` to the same under `baseUrl`. Any other stays as it is. */
  underBaseUrl(url: string): string {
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
