import { invalidOption, OptionsError } from '../../../policy/errors/classes.js';
import { driverCodeOf, OutboxError, storeFailed, transactionExpected } from '../../errors.js';
import type { Fields } from '../rows.js';
import type { Statement, Values } from '../sql.js';
import type { Engine, Played, Purpose } from '../sql-storage.js';
import type { Queryable } from '../storage.js';
import { checkVersion, tablesVersion } from '../version.js';
import { begin, Connections, rowsOf, storeName, type Pool } from './connections.js';
import { add, compile, dialect, mark, quoted } from './dialect.js';
import { Schema, type SchemaOptions } from './schema.js';
import { queryTimeout, QueryTimeout, within, withinOrThrow } from './timeouts.js';

/** No such table, or no such schema. */
const missing = new Set<unknown>(['42P01', '3F000']);

const versionTable = (schema: string): string => `${quoted(schema)}.got_through_outbox_version`;

/**
 * A statement that names a missing table would spoil the caller's transaction, so this comes first. An old snapshot may not
 * show the table. `to_regclass` sees past that, but remembers a miss until the transaction ends.
 */
const markAndLook = `
  SELECT ${mark} AS mark, CASE
    WHEN EXISTS (SELECT FROM pg_tables WHERE schemaname = $1::text::name AND tablename = 'got_through_outbox_version') THEN 'true'
    WHEN current_setting('transaction_isolation') = 'read committed' THEN 'false'
    ELSE (to_regclass($2::text) IS NOT NULL)::text END AS found`;

export class PostgresEngine implements Engine {
  readonly dialect = dialect;
  readonly #connections: Connections;
  readonly #schema: Schema;

  constructor(pool: Pool, options: SchemaOptions) {
    this.#connections = new Connections(pool);
    this.#schema = new Schema(this.#connections, options);
  }

  async run(purpose: Purpose, statements: readonly Statement[], isRepeat = false): Promise<Played> {
    const schema = await this.#schema.ready();
    const rows: Fields[][] = [];
    let areTablesGone = false;
    const work = async (client: Queryable): Promise<void> => {
      try {
        // Checked in every transaction, since a newer release may migrate the tables while this one runs.
        const [found] = await rowsOf(client, `${begin}; SELECT version, ${mark} FROM ${versionTable(schema)}`);
        if (Number(found?.version) < tablesVersion) areTablesGone = true;
        checkVersion(found?.version, storeName);
        for (const statement of statements) rows.push(await rowsOf(client, ...compile(statement, schema)));
      } catch (error) {
        areTablesGone ||= missing.has(driverCodeOf(error));
        throw error;
      }
    };
    try {
      await this.#connections.transact(purpose, work);
      return { rows };
    } catch (error) {
      if (purpose === 'round' && error instanceof OutboxError && error.effect === 'unknown')
        return { rows, unconfirmed: error };
      if (!areTablesGone || isRepeat) throw error;
      this.#schema.forget();
      return this.run(purpose, statements, true);
    }
  }

  async add(given: Values, transaction: Queryable | undefined): Promise<boolean> {
    const values = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, String(value ?? '')]));
    const statement = { sql: add, values };
    const rows = transaction
      ? await this.#join(transaction, statement)
      : (await this.run('write', [statement])).rows[0];
    const { joined, version, added } = rows?.[0] ?? {};
    if (joined !== 'true') throw invalidOption('transaction', transactionExpected);
    if (Number(version) > tablesVersion) checkVersion(version, storeName);
    return added === '1';
  }

  release(): void {}

  /** Runs a statement in the caller's transaction. */
  async #join(client: Queryable, statement: Statement): Promise<Fields[]> {
    const joined = async (isRepeat: boolean): Promise<Fields[]> => {
      // The wait is short, since callers that wait here may be holding every connection of the pool.
      const schema =
        (await within(this.#schema.ready(), 1000, () => undefined)) ?? (await this.#schema.readyIn(client));
      const [row] = await rowsOf(client, markAndLook, [schema, versionTable(schema)]);
      if (row?.found === 'true') return rowsOf(client, ...compile(statement, schema));
      if (!row) throw invalidOption('transaction', transactionExpected);
      if (isRepeat) throw invalidOption('transaction', "is in a database that does not have the pool's outbox tables");
      this.#schema.forget();
      return joined(true);
    };
    try {
      return await withinOrThrow(joined(false), queryTimeout + 1000);
    } catch (error) {
      // The caller's own loop knows a serialization failure or a deadlock by its library's error.
      if (error instanceof OptionsError || driverCodeOf(error)?.startsWith('40')) throw error;
      throw storeFailed(storeName, error, error instanceof QueryTimeout ? 'unknown' : 'none');
    }
  }
}
