import { currentCallObserver } from '../../../../policy/any-work/call-observer.js';
import type { Connection } from '../../http/connection.js';
import { confirm } from './confirm.js';
import type { PendingSend } from '../message/pending-send.js';
import type { Plan } from '../plan.js';

type Post = (sends: PendingSend[]) => Promise<unknown>;

const waitsBeforeResend = [250, 500, 1000];
const longestWaitAskedFor = 60_000;

export function isUnknown({ result }: PendingSend): boolean {
  return result?.effect === 'unknown';
}

/** Looks for the messages of one request that may have been accepted, and resends the rest only if told to. */
export async function settle(connection: Connection, plan: Plan, sends: PendingSend[], post: Post): Promise<void> {
  const lost = sends.find(isUnknown)?.result;
  if (lost?.effect !== 'unknown') return;
  await lookAndResend(connection, plan, sends, post);
  // An outbox judges its try by the calls, and has seen only the failure.
  if (sends.every(({ result }) => result?.effect === 'applied')) currentCallObserver()?.confirmed?.(lost.error);
}

async function lookAndResend(connection: Connection, plan: Plan, sends: PendingSend[], post: Post): Promise<void> {
  const { confirmFor, resend } = plan.settings;
  let unknown = sends.filter(isUnknown);
  for (let round = 0; unknown.length > 0 && !plan.aborted; round++) {
    const backoff = resend ? waitsBeforeResend[round] : undefined;
    const asked = Math.max(
      ...unknown.map(({ result }) => (result && 'error' in result && result.error.retryAfter) || 0),
    );
    const dueAt = performance.now() + Math.max(asked, backoff ?? 0);
    // A search that took all the time would leave none for the resend.
    await confirm(connection, plan, unknown, Math.min(confirmFor, plan.remaining() / (backoff ? 2 : 1)));

    unknown = unknown.filter(isUnknown);
    const wait = Math.max(dueAt - performance.now(), 0);
    if (unknown.length === 0 || !backoff || wait > longestWaitAskedFor || wait >= plan.remaining()) return;
    if (!(await plan.wait(wait))) return;
    const before = unknown.map(({ result }) => result);
    await post(unknown);
    // A resend that was refused leaves its result as it was, and would be refused again.
    unknown = unknown.filter((send, index) => isUnknown(send) && send.result !== before[index]);
  }
}
