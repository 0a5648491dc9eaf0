import { createHmac, randomUUID } from 'node:crypto';
import { type Classification, type ClientOptions, type Reply } from '../index.js';
import { ownerMark } from './request.js';
import { invalid } from './invalid.js';

/** Only options that a call can set too, since each receiver may have its own secret. */
type WebhookPolicy = Readonly<
  Pick<
    ClientOptions,
    | 'publicOnly'
    | 'provider'
    | 'idempotencyKey'
    | 'idempotencyHeader'
    | 'maxRedirects'
    | 'responseType'
    | 'scope'
    | 'beforeAttempt'
    | 'classify'
    | 'retry'
  >
>;
type AttemptRequest = Parameters<NonNullable<ClientOptions['beforeAttempt']>>[0];

const secretPattern = /^(?:whsec_)?((?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}(?:==)?|[A-Za-z\d+/]{3}=?)?)$/;

/**
 * Sends webhooks to other people's URLs, signed by Standard Webhooks. The call's `idempotencyKey` is its `webhook-id`.
 * Spread it into a client, or into one call.
 *
 * @param options.secret `whsec_` and base64. Each of several gives a signature, so that a receiver can change over.
 * @example
 * const hooks = createClient(webhookPolicy({ secret }));
 * await hooks.post(customer.url, { json: event, idempotencyKey: event.id });
 */
export function webhookPolicy(options: { secret: string | readonly string[] }): WebhookPolicy {
  const keys = readKeys(options);
  const sign = (request: AttemptRequest): void => addSignature(request, keys);
  const policy: WebhookPolicy = {
    publicOnly: true,
    provider: { timeout: { attempt: '15s', total: '30s' }, hasSecretPath: () => true, cutsReplies: true, sign },
    idempotencyKey: true,
    idempotencyHeader: 'webhook-id',
    maxRedirects: 0,
    // A 2xx counts even if its body is not the JSON that it claims to be.
    responseType: 'text',
    // One host can have the endpoints of many customers.
    scope: ({ url }) => new URL(url).origin + ownerMark(url),
    classify,
    // A webhook that got a 2xx is not sent again if the reply's body breaks off.
    retry: ({ response }) => (response && response.status < 300 ? { retry: false } : undefined),
  };
  // For programs that call it from a hook of their own. It is not enumerable, so spreading the policy replaces no hook.
  return Object.defineProperty(policy, 'beforeAttempt', { value: sign });
}

function readKeys(options: unknown): Buffer[] {
  if (typeof options !== 'object' || options === null) throw invalid('', 'webhookPolicy expected { secret }');
  const { secret, ...others } = options as Record<string, unknown>;
  const [other] = Object.keys(others);
  if (other !== undefined) throw invalid(other, 'is not an option of webhookPolicy; set it beside the policy');
  const secrets: unknown[] = Array.isArray(secret) ? [...(secret as unknown[])] : [secret];
  if (secrets.length === 0) throw invalid('secret', 'expected at least one secret');
  return secrets.map((each, index) => {
    const base64 = typeof each === 'string' ? secretPattern.exec(each.trim())?.[1] : undefined;
    if (base64) return Buffer.from(base64, 'base64');
    throw invalid(Array.isArray(secret) ? `secret.${index}` : 'secret', 'expected whsec_ and then the key in base64');
  });
}

function addSignature({ headers, body }: AttemptRequest, keys: readonly Buffer[]): void {
  if (body === undefined)
    throw invalid('body', 'a webhook is signed, so it needs json, text or bytes: not a stream, a Blob or FormData');
  // The receiver reads the header without the spaces around it.
  const id = String(headers['webhook-id'] ?? '').trim() || randomUUID();
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = (key: Buffer): string =>
    `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
  headers['webhook-id'] = id;
  headers['webhook-timestamp'] = timestamp;
  headers['webhook-signature'] = keys.map(signature).join(' ');
}

/** Only a 410 is final. Any other refusal is for the receiver to mend, which takes longer than a call lasts. */
function classify({ status }: Reply): Classification | undefined {
  if (status === 410) return { verdict: 'rejected', retry: false };
  // The receiver gave up on a handler that may run on.
  if (status === 408 || status === 499) return { verdict: 'uncertain', retry: false };
  const refused = (status >= 300 && status < 500 && status !== 429) || status === 501 || status === 505;
  if (!refused) return undefined;
  return { verdict: 'unavailable', retry: false, reason: status < 400 ? 'a webhook follows no redirect' : undefined };
}
