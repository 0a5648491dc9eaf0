import { isPromise } from 'node:util/types';
import type { Step } from '../../policy/call/attempt.js';
import { aboutCall } from '../../policy/call/call.js';
import { stopped, type Outcome, type Stopped } from '../../policy/outcome/outcome.js';
import { debug } from '../../policy/debug/log.js';
import { invalidOption } from '../../policy/errors/classes.js';
import { toError } from '../../policy/call/to-error.js';
import { timeToAnswer } from '../../policy/options/defaults.js';
import { currentCallObserver } from '../../policy/any-work/call-observer.js';
import type { Protection } from '../../policy/gate/protection.js';
import type { Clock } from '../../policy/time/clock.js';
import { Deadline } from '../../policy/time/deadline.js';
import type { Caching } from '../cache/stage.js';
import { shielded } from '../observe/events.js';
import type { Telemetry } from '../observe/telemetry.js';
import { settingsForCall, type Settings, type Varying } from '../options/defaults.js';
import type { CallResponse, RequestOptions } from '../options/types.js';
import type { Regions } from '../stages/regions.js';
import { discardBody, makeBody } from '../request/body.js';
import { buildRequest, describeBody, takeRequest, type BuiltRequest, type Given } from '../call/build.js';
import { charsetFor, type Charset } from '../request/charset.js';
import { copyHeaders } from '../request/headers.js';
import type { Transfer } from '../transfer/transfer.js';
import type { Connections } from '../transport/connections.js';
import { loadIpaddr } from '../transport/guard/networks.js';
import { credentialOf } from '../call/credential.js';
import { firstHttpAttempt, type HttpAttempt } from '../http-attempt.js';
import { HttpCall } from '../call/http-call.js';
import { asksAboutRequest, traitsOf, secretPath, summarize, type CallTraits } from '../call/traits.js';
import type { OpenCalls, OpenCall } from './open-calls.js';
import { atOtherHost, type CallDefaults } from '../call/other-hosts.js';

/** All that a client is, behind its functions. */
export interface Core {
  readonly clock: Clock;
  readonly settings: Settings;
  readonly varying: Varying;
  /** Those of the client that `createClient` made, which this one may extend. */
  readonly root: CallDefaults;
  readonly protection: Protection;
  readonly cache: Caching;
  readonly telemetry: Telemetry | undefined;
  readonly connections: Connections;
  readonly regions: Regions | undefined;
  readonly openCalls: OpenCalls;
  readonly pipeline: Step<HttpAttempt>;
}

const clientClosed = stopped('not-retryable', {
  kind: 'local',
  code: 'CLIENT_CLOSED',
  summary: 'was not sent: the client is closed',
});

/** Makes a call whose reply is read whole. `verb` is the method, unless the options give it. */
export function callWhole(
  core: Core,
  verb: string | undefined,
  url: unknown,
  options: RequestOptions = {},
): Promise<CallResponse> {
  try {
    const settings = settingsForCall(core.settings, options);
    if (verb !== undefined && options.method !== undefined)
      throw invalidOption('method', 'is for request(); a verb has its own');
    const pending = beginCall(core, settings, { url, method: verb ?? options.method ?? 'GET', options });
    return isPromise(pending) ? pending.then((ready) => run(ready, core.pipeline)) : run(pending, core.pipeline);
  } catch (error) {
    currentCallObserver()?.notBuilt?.(error);
    return Promise.reject(error as Error);
  }
}

/** A call that the client has taken in, and that must now be `run`. */
export interface PendingCall {
  readonly call: HttpCall;
  readonly openCall: OpenCall;
  /** Why it ends before its first stage, if it does. */
  readonly refusal: Stopped | undefined;
}

/**
 * Builds a call. It counts from now, so a `close` that follows waits for it. A promise means that a library is loading,
 * or that callbacks are waiting for the body.
 */
export function beginCall(core: Core, asGiven: Settings, given: Given): PendingCall | Promise<PendingCall> {
  const elsewhere = asGiven.provider && atOtherHost(asGiven, core.varying, given.url);
  const settings = elsewhere?.settings ?? asGiven;
  const taken = takeRequest(elsewhere?.varying ?? core.varying, given, settings.provider?.fields);
  const openCall = core.openCalls.enter();
  const abandon = (error: unknown): never => {
    openCall.end();
    throw error;
  };
  const admit = (request: BuiltRequest, refusal?: Stopped): PendingCall => {
    const traits = traitsOf(settings, request);
    const call = makeCall(core, request, traits, given.streamed === true);
    openCall.needsSlot(call, core.protection.settings.concurrency);
    return { call, openCall, refusal: openCall.refused ? clientClosed : (refusal ?? traits.refusal) };
  };
  const build = (charset: Charset): PendingCall | Promise<PendingCall> => {
    try {
      const request = buildRequest(settings, taken, charset);
      if (!given.bodyIsFixed || !asksAboutRequest(settings)) return admit(request);
      return withBody(core.clock, settings, request)
        .then((whole) => ('kind' in whole ? admit(request, whole) : admit(whole)))
        .catch(abandon);
    } catch (error) {
      return abandon(error);
    }
  };
  const loading = settings.publicOnly && loadIpaddr();
  const charset = loading ? loading.then(() => charsetFor(settings.charset)) : charsetFor(settings.charset);
  return isPromise(charset) ? charset.then(build, abandon) : build(charset);
}

function makeCall(core: Core, request: BuiltRequest, traits: CallTraits, streamed: boolean): HttpCall {
  const { settings, scope, reads, isSecret } = traits;
  const template = isSecret ? secretPath : request.target.template;
  const isTemplate = template?.includes('{') === true;
  const route = core.protection.routes.find(
    request.method,
    isTemplate ? template : request.target.url.pathname,
    isTemplate,
  );
  const hasShortTimeout =
    settings !== core.settings && timeToAnswer(settings.policy) < timeToAnswer(core.settings.policy);
  const credential = credentialOf(settings, request, core.root);
  const credentialNeedsToken = typeof settings.auth === 'object' && settings.auth !== core.root.settings.auth;
  const telemetry =
    core.telemetry &&
    shielded(() => core.telemetry?.startCall(summarize(request, isSecret), isTemplate ? route.path : undefined));
  return new HttpCall(
    core.clock,
    settings,
    request,
    { scope, route, credential, hasShortTimeout, credentialNeedsToken, reads, isSecret, telemetry },
    streamed,
  );
}

/** The request with the bytes of its body in place of the function that gets them. */
async function withBody(clock: Clock, { policy }: Settings, request: BuiltRequest): Promise<BuiltRequest | Stopped> {
  if (typeof request.body !== 'function') return request;
  const limit = new Deadline(clock, policy.timeout.total, request.varying.signals);
  limit.start();
  const made = await makeBody(request.body, limit);
  limit.end();
  if (made.kind === 'stopped') return made;
  const headers = copyHeaders(request.headers);
  describeBody(headers, made.value);
  return { ...request, headers, body: made.value };
}

/** Runs a call and reports it. An HTTP error resolves if `takesHttpError` says so when it comes. */
export async function run(
  { call, openCall, refusal }: PendingCall,
  step: Step<HttpAttempt>,
  transfer?: Transfer,
  takesHttpError?: () => boolean,
): Promise<CallResponse> {
  const observer = currentCallObserver();
  observer?.began(call);
  try {
    const outcome = refusal ?? (await step(firstHttpAttempt(call, transfer)));
    debug?.ended(call, outcome);
    if (outcome.kind === 'succeeded') {
      observer?.ended(call, { reply: outcome.reply, isRedirect: outcome.effect !== undefined });
      const status = outcome.reply?.status;
      call.emit?.({
        type: 'success',
        ...aboutCall(call),
        status,
        attempts: call.history.attempts,
        duration: Math.round(call.elapsed()),
      });
      return toResponse(call, outcome);
    }
    const error = toError(call, outcome);
    call.history.stopReason = error.stopReason;
    observer?.ended(call, { reply: outcome.reply, error });
    call.emit?.({ type: 'failure', ...aboutCall(call), error, duration: Math.round(call.elapsed()) });
    if (outcome.fault.kind !== 'http' || !(takesHttpError?.() ?? call.settings.throwHttpErrors === false)) throw error;
    return toResponse(call, outcome);
  } finally {
    call.deadline.end();
    discardBody(call.body);
    openCall.end();
  }
}

/** Only a download that is skipped succeeds with no reply, and it reads nothing from this. */
function toResponse({ history: { attempts }, target }: HttpCall, { reply, cache }: Outcome): CallResponse {
  const { status, headers, url, body } = reply ?? { status: 0, headers: {}, url: target.url.href, body: undefined };
  return cache ? { status, headers, url, body, attempts, cache } : { status, headers, url, body, attempts };
}
