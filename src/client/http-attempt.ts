import type { Attempt } from '../policy/call/attempt.js';
import { Progress } from '../policy/call/progress.js';
import type { Grant } from './auth/token-source.js';
import type { Selection } from './endpoints/endpoint-set.js';
import type { HeaderMap } from './request/headers.js';
import type { Body } from './request/sources/content.js';
import type { Spellings } from './request/spelling.js';
import type { Target } from './request/url.js';
import type { Transfer } from './transfer/transfer.js';
import type { HttpCall } from './call/http-call.js';

/** An attempt of an HTTP call. Each field comes from the one place that is named beside it. */
export interface HttpAttempt extends Attempt<HttpCall> {
  /** `stream`, `download` and `fetch`: where the reply's body goes. */
  readonly transfer: Transfer | undefined;
  /** The cache stage: the headers that ask whether its entry is still good. */
  readonly conditions: HeaderMap | undefined;
  /** The token stage: what an `auth.bearer` function gave. */
  readonly grant: Grant | undefined;
  /** The region stage: which of `baseUrl` and `failover` it goes to. */
  readonly region: { readonly target: Target; readonly selection: Selection } | undefined;
}

/** Where the attempt's first hop goes. The call's own target is always under `baseUrl`. */
export function targetOf({ call, region }: HttpAttempt): Target {
  return region?.target ?? call.target;
}

/** The callbacks stage: all that the attempt will send. */
export interface PreparedAttempt extends HttpAttempt {
  readonly headers: Readonly<HeaderMap>;
  readonly spellings: Spellings;
  readonly body: Body | undefined;
}

export function firstHttpAttempt(call: HttpCall, transfer?: Transfer): HttpAttempt {
  const { cancellation } = call;
  return {
    call,
    cancellation,
    hedge: false,
    progress: new Progress(call),
    transfer,
    conditions: undefined,
    grant: undefined,
    region: undefined,
  };
}

/** Spelled out, since adding to a spread's result is slow in V8. */
export function prepared(
  { call, cancellation, hedge, progress, transfer, conditions, grant, region }: HttpAttempt,
  headers: Readonly<HeaderMap>,
  body: Body | undefined,
  spellings = call.varying.spellings,
): PreparedAttempt {
  return { call, cancellation, hedge, progress, transfer, conditions, grant, region, headers, spellings, body };
}
