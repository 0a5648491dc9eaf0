import * as z from 'zod/mini';
import { hasMethods } from '../../../client/request/sources/recognize.js';
import { invalidOption } from '../../../policy/errors/classes.js';
import { flag, section } from '../../../policy/options/valid-values.js';
import { validate } from '../../../policy/options/validate.js';
import { storageOn } from '../sql-storage.js';
import type { OutboxStore } from '../storage.js';
import type { Pool } from './connections.js';
import { PostgresEngine } from './engine.js';

export interface PostgresStoreOptions {
  /** Where the tables are. It is made if need be. Default: the first schema of the search path. */
  schema?: string | undefined;
  /** With `false`, nothing is ever made or altered. `got-through outbox sql` prints the SQL for your own migrations. */
  migrate?: boolean | undefined;
}

// Postgres cuts a longer name short. A dollar sign could end the quoted text of the migration.
const isName = (name: string): boolean => /^[^\p{Cc}\p{Cs}$]+$/u.test(name) && Buffer.byteLength(name) <= 63;
const nameExpected = "expected a schema's name, unquoted, of up to 63 bytes and with no dollar sign";

/** @internal */
export const optionsSchema = section({
  schema: z.optional(z.string(nameExpected).check(z.refine(isName, nameExpected))),
  migrate: z._default(flag, true),
});

/** Keeps an outbox in Postgres, for any number of workers. The pool stays yours: end it after `close()`. */
export function postgresStore(pool: Pool, options: PostgresStoreOptions = {}): OutboxStore {
  // A single client has `connect` too.
  if (!hasMethods(pool, 'connect') || hasMethods(pool, 'escapeLiteral'))
    throw invalidOption('pool', 'expected a Pool of the pg package');
  const checked = validate(optionsSchema, options);
  return { engine: 'postgres', open: () => storageOn(new PostgresEngine(pool, checked)) };
}
