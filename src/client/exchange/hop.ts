import type { Blame, Fault, Stopped } from '../../policy/outcome/outcome.js';
import type { TimeLimit } from '../../policy/call/attempt-timeout.js';
import type { Effect, Reply } from '../../policy/vocabulary.js';
import type { PreparedAttempt } from '../http-attempt.js';
import type { HeaderMap } from '../request/headers.js';
import type { Body } from '../request/sources/content.js';

/** One request on the wire: the first of an attempt, or one that a redirect asked for. */
export interface Hop {
  readonly url: URL;
  readonly origin: string;
  readonly method: string;
  readonly headers: HeaderMap;
  readonly body: Body | undefined;
  readonly onSent?: () => void;
  readonly onHead?: (reply: Reply) => void;
}

export type SendHop = (attempt: PreparedAttempt, hop: Hop, limit: TimeLimit) => Promise<Exchanged>;

export const noBytes = Buffer.alloc(0);

/** How far an exchange got. With neither `fault` nor `interruption`, the reply is whole. */
export interface Exchanged {
  /** The server may have got the request. */
  sent: boolean;
  /** Its body is not decoded yet. */
  reply: Reply | undefined;
  bytes: Buffer;
  /** Those of the attempt's first hop, which say who asked. */
  requestHeaders: Readonly<HeaderMap>;
  /** A redirect was followed, if only to the same URL. */
  redirected: boolean;
  /** The network failed or timed out, or the reply is unusable. */
  fault: Fault | undefined;
  /** Another attempt would meet the same `fault`. */
  final: boolean;
  /** It was ended from our side, for a reason that is not the server's. */
  interruption: Stopped | undefined;
  /** What the hops before this one did. */
  earlierEffect: Effect;
  /** The call's transfer dealt with the reply, so there are no `bytes` to decode. */
  streamed: boolean;
  /** That transfer broke off further on than ever before. */
  progressed: boolean;
  /** Who answers for a failure, if not the server that was called. At another origin it is set on a success too. */
  blame: Blame | undefined;
}

export function nothingExchanged(requestHeaders: Readonly<HeaderMap>): Exchanged {
  return {
    requestHeaders,
    redirected: false,
    sent: false,
    reply: undefined,
    bytes: noBytes,
    fault: undefined,
    final: false,
    interruption: undefined,
    earlierEffect: 'none',
    streamed: false,
    progressed: false,
    blame: undefined,
  };
}
