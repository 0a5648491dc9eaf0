import { EndpointHealth } from './health.js';
import { briefWait, forgottenAfter, recent, restsBeforeWrite, canaries } from './tuning.js';

/** `unreached`: nothing was sent. `unanswered`: no whole reply. `hurried`: the call's own short timeout. `error`: a 5xx. */
export type Failure = 'unreached' | 'unanswered' | 'hurried' | 'error';

/** What events and `stats()` say of an endpoint. It holds no secret. */
export interface EndpointLabel {
  readonly kind: 'address' | 'region';
  /** The origin that was called. For a region, that of `baseUrl`. */
  readonly origin: string;
  /** An IP address, or a base URL with no query. */
  readonly name: string;
}

/** One address or region. Its fields are written by `Selection`. */
export class Endpoint {
  readonly label: EndpointLabel;
  readonly health = new EndpointHealth();
  lastFailure: Failure | undefined;
  answeredAt = -Infinity;
  /** Requests under way that began after its last good answer. */
  unanswered = 0;

  constructor(label: EndpointLabel) {
    this.label = label;
  }

  answeredRecently(now: number): boolean {
    return now - this.answeredAt < recent;
  }

  looksSilent(now: number): boolean {
    return this.unanswered >= canaries && now - this.answeredAt >= briefWait;
  }

  isUnreachable(now: number): boolean {
    return this.lastFailure === 'unreached' && this.health.isResting(now);
  }

  wantsProbe(repeatable: boolean, now: number): boolean {
    // A write loses nothing at an endpoint that it does not reach.
    return this.health.wantsProbe(now, repeatable || this.lastFailure === 'unreached' ? 1 : restsBeforeWrite);
  }

  /** Returns whether it was avoided for a failure that is now too old to count. */
  expire(now: number): boolean {
    const isOld = this.health.isOpen && now - this.health.failedAt >= forgottenAfter;
    if (isOld) this.health.reset();
    return isOld;
  }
}
