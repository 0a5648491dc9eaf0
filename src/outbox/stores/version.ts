import { OutboxError } from '../errors.js';

/** The same in both engines. */
export const tablesVersion = 2;

export const tableNames = ['got_through_outbox', 'got_through_outbox_data', 'got_through_outbox_version'];

export function checkVersion(found: unknown, store: string): void {
  if (Number(found) === tablesVersion) return;
  const advice = Number(found) > tablesVersion ? 'Upgrade got-through.' : 'Restore got_through_outbox_version.';
  throw unfit(store, `are version ${String(found)}, and this release reads version ${tablesVersion}. ${advice}`);
}

/** Making the rest anew would give items with no data, or data that blocks an id. */
export function checkWhole(tables: number, store: string): void {
  if (tables > 0 && tables < tableNames.length)
    throw unfit(store, `are incomplete. Restore or drop all of ${tableNames.join(', ')}.`);
}

export function unfit(store: string, problem: string): OutboxError {
  return new OutboxError('STORE_VERSION', `The outbox tables in ${store} ${problem}`);
}
