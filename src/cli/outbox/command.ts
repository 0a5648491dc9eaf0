import { createOutbox } from '../../outbox/create-outbox.js';
import { notFound } from '../../outbox/errors.js';
import { optionsSchema } from '../../outbox/stores/postgres/index.js';
import { migration } from '../../outbox/stores/postgres/tables.js';
import { toItem } from '../../outbox/stores/rows.js';
import { migrations } from '../../outbox/stores/sqlite/tables.js';
import type { OutboxStore, Storage } from '../../outbox/stores/storage.js';
import { itemStates } from '../../outbox/vocabulary.js';
import { CallError, OptionsError } from '../../policy/errors/classes.js';
import { validate } from '../../policy/options/validate.js';
import { misuse, UserError } from '../user-error.js';
import { readArguments, type Request } from './arguments.js';
import { isPostgres, openStore, withoutPassword } from './store.js';
import { renderItems, renderStatus, type ShownItem } from './table.js';

const exitCodes: Readonly<Record<string, number>> = { ITEM_NOT_FOUND: 3, WRONG_STATE: 3 };

/** `got-through outbox`. Resolves to what it prints. */
export async function runOutbox(words: string[]): Promise<string> {
  const request = readArguments(words);
  const { command, store, schema } = request;
  const onPostgres = store === undefined || isPostgres(store);
  if (!onPostgres && schema !== undefined) throw misuse('--schema is for Postgres.');
  try {
    validate(optionsSchema, { schema });
    if (command === 'sql') return onPostgres ? migration(schema) : `BEGIN;${migrations.join('')}COMMIT;`;
    if (store === undefined) throw misuse(`outbox ${command} needs --store, with an SQLite file or a Postgres URL.`);
    const opened = openStore(store, schema);
    return await runOn(opened.store, request).finally(opened.close);
  } catch (error) {
    if (error instanceof OptionsError) throw misuse(error.message);
    if (!(error instanceof CallError)) throw error;
    throw new UserError(withoutPassword(error.message, store ?? ''), exitCodes[error.code]);
  }
}

async function runOn(store: OutboxStore, request: Request): Promise<string> {
  const show = (value: unknown, text: () => string): string => (request.json ? JSON.stringify(value, null, 2) : text());
  if (request.command === 'resolve') {
    const { id, resolution } = request;
    const outbox = createOutbox({ store, senders: {} });
    await outbox.resolve(id, resolution).finally(outbox.close);
    const state = resolution === 'resend' ? 'pending' : resolution;
    return show({ id, state }, () => `Item ${JSON.stringify(id)} is now ${state}.`);
  }

  const storage = store.open();
  try {
    if (request.command !== 'list') {
      const status = { ...(await storage.count(itemStates)), oldestAge: await storage.oldestAge() };
      return show(status, () => renderStatus(status));
    }
    const found = await list(storage, request);
    const items = found.slice(0, request.limit);
    const more = found.length > items.length ? `\n\nThere are more. Go on with --after, and the last id.` : '';
    return show(items, () => renderItems(items) + more);
  } finally {
    storage.release();
  }
}

/** Oldest first, with more than `limit` if there are more. */
async function list(storage: Storage, request: Request & { command: 'list' }): Promise<ShownItem[]> {
  const { state, limit, after, data } = request;
  const last = after === undefined ? undefined : await storage.get(after);
  if (after !== undefined && !last) throw notFound(after);
  const rows = [];
  for (const each of state ? [state] : itemStates) rows.push(await storage.list(each, last?.seq ?? 0, limit + 1));
  const items = rows
    .flat()
    .sort((first, second) => first.seq - second.seq)
    .map(toItem);
  return data ? items : items.map((item) => ({ ...item, data: undefined, result: undefined }));
}
