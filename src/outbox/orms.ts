import { hasMethods } from '../client/request/sources/recognize.js';
import { invalidOption } from '../policy/errors/classes.js';
import type { Queryable } from './stores/storage.js';

// Each makes one library's transaction fit the `transaction` of `add`. The store checks that a transaction is open.

/** The library's own types are not imported, so any function of the right name fits. */
type With<Method extends string> = { [Name in Method]: (...given: never[]) => unknown };

function adapt<Method extends string>(
  transaction: With<Method>,
  method: Method,
  expected: string,
  toArguments: (text: string, values: unknown[]) => unknown[],
): Queryable {
  // The transactions of Knex and postgres.js are functions.
  const holder = typeof transaction === 'function' ? { [method]: transaction[method] } : transaction;
  if (!hasMethods(holder, method)) throw invalidOption('transaction', `expected ${expected}`);
  const run = transaction[method] as (...given: unknown[]) => unknown;
  return { query: async (text, values = []) => await run.apply(transaction, toArguments(text, values)) };
}

/** @example await knex.transaction((trx) => outbox.add('receipt', mail, { transaction: fromKnex(trx) })); */
export function fromKnex(transaction: With<'raw'>): Queryable {
  return adapt(transaction, 'raw', "a Knex transaction, such as knex.transaction's trx", (text, values) => {
    const bindings: unknown[] = [];
    const sql = text.replace(/"[^"]*"|'[^']*'|\$(\d+)/g, (quoted, number?: string) => {
      if (number === undefined) return quoted.replaceAll('?', '\\?');
      bindings.push(values[Number(number) - 1]);
      return '?';
    });
    return [sql, bindings];
  });
}

/** @example await db.transaction().execute((trx) => outbox.add('receipt', mail, { transaction: fromKysely(trx) })); */
export function fromKysely(transaction: With<'executeQuery'>): Queryable {
  return adapt(transaction, 'executeQuery', "a Kysely transaction, such as execute's trx", (sql, parameters) => [
    {
      sql,
      parameters,
      query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
      queryId: { queryId: 'outbox' },
    },
  ]);
}

/** @example await db.transaction((tx) => outbox.add('receipt', mail, { transaction: fromDrizzle(tx) })); */
export function fromDrizzle(transaction: With<'execute'>): Queryable {
  return adapt(transaction, 'execute', "a Drizzle transaction, such as db.transaction's tx", (sql, params) => [
    { getSQL: () => ({ toQuery: () => ({ sql, params }) }) },
  ]);
}

/** @example await prisma.$transaction((tx) => outbox.add('receipt', mail, { transaction: fromPrisma(tx) })); */
export function fromPrisma(transaction: With<'$queryRawUnsafe'>): Queryable {
  const expected = "a Prisma transaction, such as $transaction's tx";
  return adapt(transaction, '$queryRawUnsafe', expected, (text, values) => [text, ...values]);
}

/** @example await source.transaction((manager) => outbox.add('receipt', mail, { transaction: fromTypeorm(manager) })); */
export function fromTypeorm(transaction: With<'query'>): Queryable {
  return adapt(transaction, 'query', "a TypeORM transaction's manager or query runner", (...given) => given);
}

/** @example await sql.begin((tx) => outbox.add('receipt', mail, { transaction: fromPostgresJs(tx) })); */
export function fromPostgresJs(transaction: With<'unsafe'>): Queryable {
  return adapt(transaction, 'unsafe', "a postgres.js transaction, such as sql.begin's sql", (...given) => given);
}
