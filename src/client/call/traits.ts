import { isPromise } from 'node:util/types';
import { callbackFailed, type Stopped } from '../../policy/outcome/outcome.js';
import { isRead } from '../../policy/outcome/verdict.js';
import type { CallRequest, RequestSummary } from '../../policy/vocabulary.js';
import type { Settings } from '../options/defaults.js';
import { isStreamed } from '../request/body.js';
import type { BuiltRequest } from './build.js';

/** Stands for a secret path wherever a path would show. */
export const secretPath = '/{secret}';

/** What the `scope`, `idempotent` and `provider` callbacks say of a request. They are asked before anything is sent. */
export interface CallTraits {
  /** With the answer of an `idempotent` function in its place. */
  readonly settings: Settings;
  readonly scope: string;
  readonly reads: boolean;
  readonly isSecret: boolean;
  /** Set if a callback failed. */
  readonly refusal: Stopped | undefined;
}

export function asksAboutRequest({ scope, idempotent, provider }: Settings): boolean {
  return (scope ?? provider?.isRead ?? provider?.hasSecretPath) !== undefined || typeof idempotent === 'function';
}

export function traitsOf(settings: Settings, built: BuiltRequest): CallTraits {
  const origin = onSocket(settings, built.target.origin);
  if (!asksAboutRequest(settings))
    return { settings, scope: origin, reads: isRead(built.method), isSecret: false, refusal: undefined };

  const { provider, idempotent } = settings;
  const request = forCallbacks(built);
  const secret = askWhether('provider.hasSecretPath', provider?.hasSecretPath, request);
  const read = isRead(built.method) ? undefined : askWhether('provider.isRead', provider?.isRead, request);
  const said = typeof idempotent === 'function' ? askWhether('idempotent', idempotent, request) : idempotent;
  const scope = askScope(settings, request) ?? origin;
  const safe = typeof said === 'boolean' ? said : read === true || undefined;
  return {
    settings: safe === idempotent ? settings : { ...settings, idempotent: safe },
    scope: typeof scope === 'string' ? scope : origin,
    reads: read === true || isRead(built.method),
    // If the callback failed, the path is hidden too.
    isSecret: Boolean(secret),
    refusal: [secret, read, said, scope].find((answer) => typeof answer === 'object'),
  };
}

export function askScope(settings: Settings, request: CallRequest): string | Stopped | undefined {
  const answer = settings.scope && askNow('scope', settings.scope, request, 'text', (name) => typeof name === 'string');
  return typeof answer === 'string' ? onSocket(settings, answer) : answer;
}

/** Two sockets are two servers, though their URLs are the same. */
function onSocket({ socketPath }: Settings, scope: string): string {
  return socketPath ? `${scope} unix:${socketPath}` : scope;
}

function askWhether(
  name: string,
  callback: ((request: CallRequest) => unknown) | undefined,
  request: CallRequest,
): boolean | Stopped | undefined {
  const fits = (answer: unknown): answer is boolean | undefined => answer === undefined || typeof answer === 'boolean';
  return callback && askNow(name, callback, request, 'true, false or undefined', fits);
}

function askNow<Answer>(
  name: string,
  callback: (request: CallRequest) => unknown,
  request: CallRequest,
  expected: string,
  fits: (answer: unknown) => answer is Answer,
): Answer | Stopped {
  try {
    const answer = callback(request);
    if (fits(answer)) return answer;
    if (isPromise(answer)) answer.catch(() => undefined);
    throw new TypeError(`${name} must answer with ${expected}${isPromise(answer) ? ', not a promise' : ''}.`);
  } catch (error) {
    return callbackFailed(name, error);
  }
}

export function forCallbacks({ method, target, headers, body }: BuiltRequest): CallRequest {
  const request = { method, url: target.url.href, headers: { ...headers } };
  if (typeof body === 'function') return body.fields ? { ...request, fields: body.fields } : request;
  return body && !isStreamed(body.content) ? { ...request, body: body.content } : request;
}

export function summarize({ method, target }: BuiltRequest, isSecret: boolean): RequestSummary {
  return { method, url: target.origin + (isSecret ? secretPath : target.url.pathname) };
}
