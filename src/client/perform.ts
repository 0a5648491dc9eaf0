import { toError } from '../policy/call-error.js';
import { firstAttempt, type Step } from '../policy/call.js';
import type { Clock } from '../policy/clock.js';
import { invalidOption } from '../policy/errors.js';
import { callbackFailed, stopped, type Stopped } from '../policy/outcome.js';
import type { Protection } from '../policy/protection.js';
import type { Reply } from '../policy/vocabulary.js';
import { createEmit } from './events.js';
import { HttpCall, type HttpAttempt } from './http-call.js';
import type { Lifecycle } from './lifecycle.js';
import type { CallResponse, RequestOptions } from './options.js';
import { discardBody } from './request/body.js';
import { settingsForCall, type Settings, type Varying } from './settings.js';
import type { Pool } from './transport/transport.js';

/** All that a client is, behind its functions. */
export interface Core {
  readonly clock: Clock;
  readonly settings: Settings;
  readonly varying: Varying;
  readonly protection: Protection;
  readonly pool: Pool;
  readonly lifecycle: Lifecycle;
  readonly pipeline: Step<HttpAttempt>;
}

const clientClosed = stopped('not-retryable', {
  kind: 'local',
  code: 'CLIENT_CLOSED',
  summary: 'was not sent: the client is closed',
});

/** Makes one call. `verb` is the method, unless the options give it. */
export async function perform(
  core: Core,
  verb: string | undefined,
  url: unknown,
  options: RequestOptions = {},
): Promise<CallResponse> {
  const settings = settingsForCall(core.settings, options);
  if (verb !== undefined && options.method !== undefined)
    throw invalidOption('method', 'is for request(); a verb has its own');
  const call = new HttpCall(core.clock, settings, core.varying, url, verb ?? options.method ?? 'GET', options);
  call.emit = createEmit(settings);

  const refusal = core.lifecycle.closed ? clientClosed : chooseScope(call);
  core.lifecycle.enter();
  try {
    const outcome = refusal ?? (await core.pipeline(firstAttempt(call)));
    const { id: callId, scope, attempts } = call;
    if (outcome.kind === 'succeeded') {
      const { status, headers, url, body } = outcome.reply as Reply;
      call.emit?.({
        type: 'success',
        callId,
        request: call.summary,
        scope,
        status,
        attempts,
        duration: Math.round(call.elapsed()),
      });
      return { status, headers, url, body, attempts };
    }
    const error = toError(call, outcome);
    call.emit?.({ type: 'failure', callId, request: call.summary, scope, error, duration: Math.round(call.elapsed()) });
    if (settings.throwHttpErrors === false && outcome.fault.kind === 'http' && outcome.reply)
      return { ...outcome.reply, attempts };
    throw error;
  } finally {
    discardBody(call.body);
    core.lifecycle.leave();
  }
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
