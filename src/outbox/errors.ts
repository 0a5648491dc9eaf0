import { identify } from '../policy/errors/identity.js';
import { CallError } from '../policy/errors/classes.js';
import type { Effect } from '../policy/vocabulary.js';

type Code =
  'STORE_UNAVAILABLE' | 'STORE_VERSION' | 'DRIVER_MISSING' | 'ITEM_NOT_FOUND' | 'WRONG_STATE' | 'OUTBOX_CLOSED';

/** The outbox could not do what it was asked. `effect` says whether the store was changed. */
export class OutboxError extends CallError {
  override name = 'OutboxError';

  constructor(code: Code, message: string, effect: Effect = 'none') {
    super(message, { code, effect, stopReason: 'not-retryable', attempts: [] });
  }
}
identify(OutboxError, 'OutboxError');

/** A driver's error is never the cause, since its other fields can quote a row or the connection's password. */
export function storeFailed(store: string, error: unknown, effect: Effect = 'none'): OutboxError {
  if (error instanceof OutboxError) return error;
  const { message, code } = Object(error) as { message?: unknown; code?: unknown };
  const said = typeof message === 'string' ? message.replace(/\.$/, '') : '';
  const reason = [said, typeof code === 'string' && code !== '' && !said.includes(code) && `(${code})`];
  const after = effect === 'none' ? 'Nothing was changed.' : 'The change may have been made.';
  const text = `The outbox cannot use ${store}: ${reason.filter(Boolean).join(' ') || 'it failed'}. ${after}`;
  return new OutboxError('STORE_UNAVAILABLE', text, effect);
}

export function notFound(id: string): OutboxError {
  return new OutboxError('ITEM_NOT_FOUND', `The outbox has no item ${JSON.stringify(id)}.`);
}
