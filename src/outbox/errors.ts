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
  const { message, code } = driverErrorIn(error);
  const said = typeof message === 'string' ? message.replace(/\.$/, '') : '';
  const reason = [said, typeof code === 'string' && code !== '' && !said.includes(code) && `(${code})`];
  const after = effect === 'none' ? 'Nothing was changed.' : 'The change may have been made.';
  const text = `The outbox cannot use ${store}: ${reason.filter(Boolean).join(' ') || 'it failed'}. ${after}`;
  return new OutboxError('STORE_UNAVAILABLE', text, effect);
}

export function driverCodeOf(error: unknown): string | undefined {
  const { code } = driverErrorIn(error);
  return typeof code === 'string' ? code : undefined;
}

/** Drizzle's own message quotes the item's data, and its cause is the driver's error. Prisma keeps that in `meta`. */
function driverErrorIn(error: unknown): { message?: unknown; code?: unknown } {
  type Wrapper = { params?: unknown; cause?: unknown; meta?: { code?: unknown; driverAdapterError?: unknown } };
  const { params, cause, meta } = Object(error) as Wrapper;
  if (params !== undefined) return Object(cause) as object;
  if (!meta?.driverAdapterError) return meta?.code === undefined ? (Object(error) as object) : meta;
  const { originalCode, originalMessage } = Object((meta.driverAdapterError as Error).cause) as Record<string, unknown>;
  return { code: originalCode, message: originalMessage };
}

export const transactionExpected =
  'expected a pg client after BEGIN, or an open transaction through fromKnex, fromKysely, fromDrizzle, fromPrisma, fromTypeorm or fromPostgresJs';

export function notFound(id: string): OutboxError {
  return new OutboxError('ITEM_NOT_FOUND', `The outbox has no item ${JSON.stringify(id)}.`);
}
