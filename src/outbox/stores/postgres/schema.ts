import { driverCodeOf, OutboxError } from '../../errors.js';
import { lockTimeout, type Queryable } from '../storage.js';
import { checkWhole, tableNames, tablesVersion, unfit } from '../version.js';
import { begin, rowsOf, type Connections } from './connections.js';
import { quoted } from './dialect.js';
import { migration, migrationLock } from './tables.js';

/** A migration builds indexes, and other processes wait for it. */
const migrationTimeout = 600_000;
/** More than a pool usually holds. */
const mostDiscarded = 100;
const insufficientPrivilege = '42501';

export interface SchemaOptions {
  readonly schema?: string | undefined;
  readonly migrate: boolean;
}

/** What a schema holds. */
interface Contents {
  readonly name: string;
  readonly tables: number;
  /** The role may read the tables. */
  readonly usable: boolean;
  readonly creatable: boolean;
  /** They have the columns of this version. The catalogue tells without a lock, which a migration would have to wait for. */
  readonly upgraded: boolean;
}

interface SearchPath {
  /** The session has set it to something other than its default. */
  readonly moved: boolean;
  readonly schemas: readonly Contents[];
}

const look = (names: string): string => `
  SELECT json_build_object(
    'moved', (SELECT setting <> reset_val FROM pg_settings WHERE name = 'search_path'),
    'schemas', coalesce(json_agg(found ORDER BY array_position(${names}, found.name)), '[]'))::text AS path
  FROM (
    SELECT nspname::text AS name, has_schema_privilege(space.oid, 'CREATE') AS creatable, count(item.oid) AS tables,
      coalesce(bool_or(has_table_privilege(item.oid, 'SELECT')), false) AS usable,
      bool_or(EXISTS (SELECT FROM pg_attribute WHERE attrelid = item.oid AND attname = 'ready')) AS upgraded
    FROM pg_namespace AS space LEFT JOIN pg_class AS item
      ON relnamespace = space.oid AND relname IN (${tableNames.map((name) => `'${name}'`).join(', ')})
    WHERE nspname::text = ANY (${names}) GROUP BY space.oid, nspname) AS found`;

/** Finds the schema of an outbox's tables, and sees that they are there and up to date. */
export class Schema {
  readonly #connections: Connections;
  readonly #migrate: boolean;
  #name: string | undefined;
  #ready: Promise<string> | undefined;

  constructor(connections: Connections, { schema, migrate }: SchemaOptions) {
    this.#connections = connections;
    this.#migrate = migrate;
    this.#name = schema;
  }

  /** Resolves to the schema's name. */
  ready(): Promise<string> {
    return (this.#ready ??= this.#prepare().catch((error: unknown) => {
      this.forget();
      throw error;
    }));
  }

  /** The tables are not as they were. */
  forget(): void {
    this.#ready = undefined;
  }

  /** As `ready`, in a caller's transaction, for when the pool has no connection to spare. It may yet be rolled back. */
  async readyIn(client: Queryable): Promise<string> {
    const path = await readPath(client, this.#name);
    if (this.#name === undefined && path.moved && !hasOutbox(path))
      throw new Error(
        'the transaction has its own search_path, and the pool no free connection to find the tables with; set the schema option',
      );
    const found = this.#choose(path);
    if (this.#needsMigration(found)) await migrate(client, found.name);
    return found.name;
  }

  async #prepare(): Promise<string> {
    const found = await this.#find();
    const change = async (client: Queryable): Promise<void> => {
      await client.query(`${begin}; SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0`);
      await client.query(`SELECT ${migrationLock}; SET LOCAL lock_timeout = ${lockTimeout}`);
      await migrate(client, found.name);
    };
    if (this.#needsMigration(found)) await this.#connections.transact('read', change, migrationTimeout);
    return (this.#name = found.name);
  }

  /**
   * The search path that counts is the one that the pool gives a new connection. On a used one, someone may have left a
   * tenant's. So a used connection whose path is in question is closed, and the next one is asked.
   */
  async #find(): Promise<Contents> {
    for (let discarded = 0; ; discarded++) {
      let isInQuestion = false;
      try {
        return await this.#connections.transact('read', async (client, isUnused) => {
          await client.query(begin);
          const path = await readPath(client, this.#name);
          if (this.#name !== undefined || !path.moved) return this.#choose(path);
          await client.query('SET LOCAL search_path TO DEFAULT');
          const usual = await readPath(client);
          if (hasOutbox(path) && !hasOutbox(usual)) return choose(path);
          isInQuestion = !isUnused;
          if (isInQuestion) throw new Error('its connections have several search paths; set the schema option');
          return choose({ ...path, schemas: hasOutbox(path) ? path.schemas : [...path.schemas, ...usual.schemas] });
        });
      } catch (error) {
        if (!isInQuestion || discarded === mostDiscarded) throw error;
      }
    }
  }

  #choose(path: SearchPath): Contents {
    const name = this.#name;
    if (name === undefined) return choose(path);
    return path.schemas[0] ?? { name, tables: 0, usable: false, creatable: true, upgraded: false };
  }

  #needsMigration({ name, tables, upgraded }: Contents): boolean {
    const where = `schema ${quoted(name)}`;
    checkWhole(tables, where);
    if (upgraded || this.#migrate) return !upgraded;
    const problem = tables > 0 ? `are not those of version ${tablesVersion}` : 'do not exist';
    throw unfit(where, `${problem}. ${howToMigrate(name)}`);
  }
}

async function readPath(client: Queryable, schema?: string): Promise<SearchPath> {
  const [row] = await (schema === undefined
    ? rowsOf(client, look('current_schemas(false)::text[]'), [])
    : rowsOf(client, look('ARRAY [$1::text]'), [schema]));
  return JSON.parse(row?.path as string) as SearchPath;
}

function hasOutbox({ schemas }: SearchPath): boolean {
  return schemas.some(({ usable }) => usable);
}

/** Tables further down the path may be ours, or another application's. Only a role that could make none of its own tells. */
function choose({ schemas }: SearchPath): Contents {
  const [first] = schemas;
  if (!first) throw new Error('no schema of its search_path exists; set the schema option');
  const found = schemas.find(({ usable }) => usable);
  if (!found || first.tables > 0) return first;
  if (!first.creatable) return found;
  throw new OutboxError(
    'STORE_UNAVAILABLE',
    `The search_path begins with ${quoted(first.name)}, but there is an outbox in ${quoted(found.name)}, which may be another application's. ` +
      `Set the schema option to '${found.name}' if it is this one's, and otherwise to '${first.name}'.`,
  );
}

async function migrate(client: Queryable, name: string): Promise<void> {
  try {
    await client.query(migration(name), []);
  } catch (error) {
    if (driverCodeOf(error) !== insufficientPrivilege) throw error;
    throw unfit(
      `schema ${quoted(name)}`,
      `must be made or upgraded, which this role may not do. ${howToMigrate(name)}`,
    );
  }
}

function howToMigrate(name: string): string {
  return `\`npx got-through outbox sql --schema ${name}\` prints the SQL for that.`;
}
