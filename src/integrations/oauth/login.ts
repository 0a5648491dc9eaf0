import { createClientOn } from '../../client/create-client.js';
import { mergeFields } from '../../client/request/fields.js';
import { CallError, HttpError, type CallOptions, type ClientEvent } from '../../index.js';
import { systemClock, type Clock } from '../../policy/time/clock.js';
import type { ClientCredentialsOptions } from './options.js';
import { judgeLogin, readToken, type Issued } from './reply.js';

export type LoginResult =
  /** `age` is an upper bound on the time since the token was issued. */
  | (Issued & { readonly kind: 'issued'; readonly age: number })
  | { readonly kind: 'failed'; readonly summary: string; readonly error: CallError };

/** `lastToken` is one more secret that the server might echo. */
export type LogIn = (lastToken: string | undefined) => Promise<LoginResult>;

/** The calls that wait for a login keep the process alive. A login that nobody waits for must not. */
const backgroundClock: Clock = { ...systemClock, setTimer: (callback, delay) => setTimeout(callback, delay).unref() };

/** Makes the function that asks the token endpoint, as an ordinary call with all the default policies. */
export function prepareLogin(options: ClientCredentialsOptions): LogIn {
  const { tokenUrl, clientSecret, proxy, tls, publicOnly } = options;
  const client = createClientOn(backgroundClock, {
    proxy,
    tls,
    publicOnly,
    // A second token does no harm.
    idempotent: true,
    maxRedirects: 0,
    responseType: 'json',
    maxResponseBytes: 1_000_000,
  });
  const request = requestOf(options);

  return async (lastToken) => {
    const secrets = [clientSecret, formEncoded(clientSecret), ...(lastToken === undefined ? [] : [lastToken])];
    let reason: string | undefined;
    try {
      const { body, attempts } = await client.post(tokenUrl, {
        ...request,
        classify: (reply) => {
          const judgement = judgeLogin(reply, secrets);
          reason = judgement?.reason;
          return judgement;
        },
        onEvent: (event) => blankReply(event, secrets),
      });
      return { kind: 'issued', ...(readToken(body) as Issued), age: attempts.at(-1)?.duration ?? 0 };
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      return { kind: 'failed', summary: summarize(error, reason), error };
    }
  };
}

function requestOf({ clientId, clientSecret, scope, form, credentialsIn }: ClientCredentialsOptions): CallOptions {
  const scopes = [scope ?? []].flat().join(' ');
  const fields = new URLSearchParams({ grant_type: 'client_credentials' });
  for (const [name, values] of mergeFields('form', undefined, form ?? {})) {
    if (values.length > 0) fields.delete(name);
    for (const value of values) fields.append(name, value);
  }
  if (scopes !== '') fields.set('scope', scopes);
  if (credentialsIn === 'body') {
    fields.set('client_id', clientId);
    fields.set('client_secret', clientSecret);
    return { form: fields };
  }
  // RFC 6749, 2.3.1: both are encoded as in a form before they go into the header.
  return { form: fields, auth: { username: formEncoded(clientId), password: formEncoded(clientSecret) } };
}

function formEncoded(text: string): string {
  return encodeURIComponent(text).replaceAll('%20', '+');
}

/** A reply of the token endpoint can hold a token or echo the secret. This runs before any other listener sees it. */
function blankReply(event: ClientEvent, secrets: readonly string[]): void {
  if (event.type !== 'failure') return;
  const { error } = event;
  const { response, requestId = '' } = error;
  if (secrets.some((secret) => requestId.includes(secret))) Reflect.deleteProperty(error, 'requestId');
  if (response) Object.assign(response, { headers: {}, body: undefined, url: error.request?.url });
}

function summarize(error: CallError, reason: string | undefined): string {
  const result =
    error instanceof HttpError ? `answered ${error.status}${reason ? `: ${reason}` : ''}` : `failed with ${error.code}`;
  return `at ${error.request?.url} ${result}`;
}
