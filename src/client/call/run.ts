import { firstAttempt, type Step } from '../../policy/call/call.js';
import { callbackFailed, stopped, type Stopped } from '../../policy/call/outcome.js';
import { invalidOption } from '../../policy/errors/classes.js';
import { toError } from '../../policy/errors/from-outcome.js';
import type { Protection } from '../../policy/scopes/protection.js';
import type { Clock } from '../../policy/time/clock.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { Cache } from '../cache/cache.js';
import { createEmit, shielded } from '../observe/events.js';
import type { Telemetry } from '../observe/telemetry.js';
import { settingsForCall, type Settings, type Varying } from '../options/defaults.js';
import type { CallResponse, RequestOptions } from '../options/types.js';
import { discardBody } from '../request/body.js';
import { charsetFor, type Charset } from '../request/charset.js';
import type { Connections } from '../transport/connections.js';
import type { Lifecycle, Stay } from './closing.js';
import { HttpCall, type HttpAttempt } from './http-call.js';

/** All that a client is, behind its functions. */
export interface Core {
  readonly clock: Clock;
  readonly settings: Settings;
  readonly varying: Varying;
  readonly protection: Protection;
  readonly cache: Cache | undefined;
  readonly telemetry: Telemetry | undefined;
  readonly connections: Connections;
  readonly lifecycle: Lifecycle;
  readonly pipeline: Step<HttpAttempt>;
}

const clientClosed = stopped('not-retryable', {
  kind: 'local',
  code: 'CLIENT_CLOSED',
  summary: 'was not sent: the client is closed',
});

/** Makes a call whose reply is read whole. `verb` is the method, unless the options give it. */
export function perform(
  core: Core,
  verb: string | undefined,
  url: unknown,
  options: RequestOptions = {},
): Promise<CallResponse> {
  try {
    const settings = settingsForCall(core.settings, options);
    if (verb !== undefined && options.method !== undefined)
      throw invalidOption('method', 'is for request(); a verb has its own');
    const begun = beginCall(core, settings, url, verb ?? options.method ?? 'GET', options);
    return begun instanceof Promise
      ? begun.then((ready) => run(core, ready, core.pipeline))
      : run(core, begun, core.pipeline);
  } catch (error) {
    return Promise.reject(error as Error);
  }
}

/** A call that the client has taken in, and that must now be `run`. */
export interface Begun {
  readonly call: HttpCall;
  readonly stay: Stay;
}

/** Builds a call. It counts from now, so a `close` that follows waits for it. A promise means an encoder is loading. */
export function beginCall(
  core: Core,
  settings: Settings,
  url: unknown,
  method: unknown,
  options: RequestOptions,
): Begun | Promise<Begun> {
  const stay = core.lifecycle.enter();
  const abandon = (error: unknown): never => {
    stay.leave();
    throw error;
  };
  const build = (charset: Charset): Begun => {
    try {
      return { call: new HttpCall(core.clock, settings, core.varying, { url, method, options, charset }), stay };
    } catch (error) {
      return abandon(error);
    }
  };
  const charset = charsetFor(settings.charset);
  return charset instanceof Promise ? charset.then(build, abandon) : build(charset);
}

/** Runs a call and reports it. An HTTP error resolves if `takesHttpError` says so when it comes. */
export async function run(
  core: Core,
  { call, stay }: Begun,
  step: Step<HttpAttempt>,
  takesHttpError?: () => boolean,
): Promise<CallResponse> {
  const { telemetry } = core;
  call.telemetry = telemetry && shielded(() => telemetry.startCall(call.summary, call.target.template));
  call.emit = createEmit(call.settings, call.telemetry);
  const refusal = stay.refused ? clientClosed : chooseScope(call);

  try {
    const outcome = refusal ?? (await step(firstAttempt(call)));
    const { id: callId, scope, attempts } = call;
    if (outcome.kind === 'succeeded') {
      const status = outcome.reply?.status;
      call.emit?.({
        type: 'success',
        callId,
        request: call.summary,
        scope,
        status,
        attempts,
        duration: Math.round(call.elapsed()),
      });
      return toResponse(call, outcome.reply);
    }
    const error = toError(call, outcome);
    call.emit?.({ type: 'failure', callId, request: call.summary, scope, error, duration: Math.round(call.elapsed()) });
    if (outcome.fault.kind !== 'http' || !(takesHttpError?.() ?? call.settings.throwHttpErrors === false)) throw error;
    return toResponse(call, outcome.reply);
  } finally {
    discardBody(call.body);
    stay.leave();
  }
}

/** Only a download that is skipped succeeds with no reply, and it reads nothing from this. */
function toResponse({ attempts, cacheStatus: cache, target }: HttpCall, reply: Reply | undefined): CallResponse {
  const { status, headers, url, body } = reply ?? { status: 0, headers: {}, url: target.url.href, body: undefined };
  return cache ? { status, headers, url, body, attempts, cache } : { status, headers, url, body, attempts };
}

function chooseScope(call: HttpCall): Stopped | undefined {
  if (!call.settings.scope) return undefined;
  try {
    const scope: unknown = call.settings.scope(call.request);
    if (typeof scope !== 'string') throw new TypeError('scope must answer with text.');
    call.scope = scope;
    return undefined;
  } catch (error) {
    return callbackFailed('scope', error);
  }
}
