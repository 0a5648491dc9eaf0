import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { unescape } from 'node:querystring';
import type { Pool } from '../../outbox/stores/postgres/connections.js';
import { postgresStore } from '../../outbox/stores/postgres/index.js';
import { storeAt } from '../../outbox/stores/sqlite/index.js';
import type { OutboxStore } from '../../outbox/stores/storage.js';
import { misuse, UserError } from '../user-error.js';

type PoolClass = new (config: object) => Pool & { end(): Promise<void> };

export function isPostgres(store: string): boolean {
  if (/^postgres(?:ql)?:\/\//i.test(store)) return true;
  // What is taken for a path is quoted in errors.
  if (/:\/|:[^/\\]*@|password\s*=/i.test(store.replace(/^[a-z]:/i, '')))
    throw misuse('--store takes the path of an SQLite file, or a URL that begins with postgres://.');
  return false;
}

/** Opens a store that makes and alters nothing. */
export function openStore(
  given: string,
  schema: string | undefined,
): { store: OutboxStore; close: () => Promise<void> } {
  if (!isPostgres(given)) return { store: storeAt({ path: resolve(given), migrate: false }), close: async () => {} };
  // With an unescaped `/`, `?` or `#`, a part of the password would pass for the host or the database.
  const url = URL.parse(given.replace('@/', '@localhost/'));
  if (!url || `${url.pathname}${url.hash}`.includes('@') || /^\?[^=]*@/.test(url.search))
    throw misuse('--store is not a valid URL. In a password, write such characters as / ? # as %2F %3F %23.');
  const pool = new (loadPg())({ connectionString: given, max: 1, connectionTimeoutMillis: 10_000 });
  return { store: postgresStore(pool, { schema, migrate: false }), close: () => pool.end() };
}

/** A driver's message might quote the password. */
export function withoutPassword(message: string, store: string): string {
  const url = URL.parse(store.replace('@/', '@localhost/'));
  const passwords = [url?.password, unescape(url?.password ?? ''), url?.searchParams.get('password')];
  return passwords.reduce<string>((text, each) => (each ? text.replaceAll(each, '***') : text), message);
}

/** From the current project, or else from beside this package. */
function loadPg(): PoolClass {
  for (const from of [join(process.cwd(), 'index.js'), import.meta.url]) {
    try {
      return (createRequire(from)('pg') as { Pool: PoolClass }).Pool;
    } catch {
      continue;
    }
  }
  throw new UserError('A Postgres store needs the pg package. Run `npm install pg`.');
}
