import { identify } from '../../../policy/errors/identity.js';
import { CallError } from '../../../index.js';
import { localDetails } from '../errors/classes.js';

// Postmark may drop an outbound event on any of the 4xx. None is 403, which would drop inbound mail too.
const statuses = {
  WEBHOOK_INVALID: 400,
  WEBHOOK_UNAUTHORIZED: 401,
  WEBHOOK_NOT_POST: 405,
  WEBHOOK_TOO_LARGE: 413,
  WEBHOOK_BODY_USED: 500,
} as const;

/** A request is not a webhook that can be used. It holds nothing of the request's credentials or body. */
export class WebhookError extends CallError {
  override name = 'WebhookError';
  /** The status to answer with. */
  readonly status: number;
  /** The headers that go with that status. */
  readonly headers: Record<string, string> = {};

  constructor(message: string, code: keyof typeof statuses) {
    super(message, localDetails(code, 'not-retryable'));
    this.status = statuses[code];
    if (code === 'WEBHOOK_UNAUTHORIZED') this.headers['www-authenticate'] = 'Basic realm="webhook", charset="UTF-8"';
    if (code === 'WEBHOOK_NOT_POST') this.headers.allow = 'POST';
  }
}
identify(WebhookError, 'WebhookError');
