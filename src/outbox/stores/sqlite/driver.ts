import { OutboxError } from '../../errors.js';
import type { Fields } from '../rows.js';
import { parameter, type Values } from '../sql.js';

/** What `node:sqlite` and libsql have in common. */
export interface Handle {
  exec(sql: string): unknown;
  prepare(sql: string): { all(values: Values): unknown[] };
  close(): unknown;
}

/** Runs one statement, with `:name` parameters. */
export type Query = (sql: string, values?: Values, now?: number) => Fields[];

type Driver = new (path: string) => Handle;

export async function loadDriver(): Promise<Driver> {
  const builtIn = process.getBuiltinModule('node:sqlite') as { DatabaseSync: Driver } | undefined;
  if (builtIn) return builtIn.DatabaseSync;
  try {
    // A bundler fails on a literal name if the package is absent, as this optional peer may be.
    const name = ['libsql'].join();
    return ((await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as { default: Driver }).default;
  } catch (error) {
    const advice = 'Run `npm install libsql`, or use Node 22.13 or later.';
    const { code = 'no code' } = error as NodeJS.ErrnoException;
    throw new OutboxError(
      'DRIVER_MISSING',
      `sqliteStore found no node:sqlite in Node ${process.versions.node}, and could not load libsql (${code}). ${advice}`,
    );
  }
}

export function queryOn(handle: Handle): Query {
  const prepared = new Map<string, { statement: ReturnType<Handle['prepare']>; names: string[] }>();
  return (sql, values = {}, now = 0) => {
    let found = prepared.get(sql);
    if (!found) {
      const text = sql.replaceAll(':schema.', '');
      const names = new Set(Array.from(text.matchAll(parameter), ([, name = '']) => name));
      prepared.set(sql, (found = { statement: handle.prepare(text), names: [...names] }));
    }
    // The drivers refuse a value that the statement does not name.
    const named: Record<string, Values[string]> = {};
    for (const name of found.names) named[name] = name === 'now' ? now : (values[name] ?? null);
    return found.statement.all(named) as Fields[];
  };
}

export function isTableMissing(error: unknown): boolean {
  return /no such table/.test(String((Object(error) as Error).message));
}

/** SQLITE_BUSY or SQLITE_LOCKED, in any of their extended forms. */
export function isBusy(error: unknown): boolean {
  const { errcode, rawCode } = Object(error) as { errcode?: number; rawCode?: number };
  return [5, 6].includes((errcode ?? rawCode ?? 0) & 0xff);
}
