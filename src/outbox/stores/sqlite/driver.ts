import { OutboxError } from '../../errors.js';
import type { Fields } from '../rows.js';

export type Value = string | number;

/** What `node:sqlite` and libsql have in common. */
export interface Handle {
  exec(sql: string): unknown;
  prepare(sql: string): { all(values: Readonly<Record<string, Value>>): unknown[] };
  close(): unknown;
}

/** Runs one statement, with `:name` parameters. */
export type Query = (sql: string, values?: Readonly<Record<string, Value>>) => Fields[];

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
  const statements = new Map<string, ReturnType<Handle['prepare']>>();
  return (sql, values = {}) => {
    let statement = statements.get(sql);
    if (!statement) statements.set(sql, (statement = handle.prepare(sql)));
    return statement.all(values) as Fields[];
  };
}

/** SQLITE_BUSY or SQLITE_LOCKED, in any of their extended forms. */
export function isBusy(error: unknown): boolean {
  const { errcode, rawCode } = Object(error) as { errcode?: number; rawCode?: number };
  return [5, 6].includes((errcode ?? rawCode ?? 0) & 0xff);
}
