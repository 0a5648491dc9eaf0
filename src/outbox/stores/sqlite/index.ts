import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidOption } from '../../../policy/errors/classes.js';
import { storageOn, type Engine } from '../sql-storage.js';
import type { OutboxStore } from '../storage.js';
import { Commits } from './commits.js';
import { addData, addItem, dialect } from './dialect.js';
import type { Query } from './driver.js';
import { inMemory, type Location } from './file.js';

/**
 * Keeps an outbox in a file, which the processes of one machine can share. It uses `node:sqlite`, or on Node 20 the
 * `libsql` package.
 */
export function sqliteStore(path: string | URL): OutboxStore {
  const given = typeof path === 'object' && path?.protocol === 'file:' ? fileURLToPath(path) : path;
  if (typeof given !== 'string' || !/^[^\0]+$/.test(given)) throw invalidOption('path', 'expected the path of a file');
  // An absolute path is never read as a URL, which libsql would take for a server's.
  return storeAt({ path: given === inMemory ? given : resolve(given), migrate: true });
}

/** @internal */
export function storeAt(location: Location): OutboxStore {
  return { engine: 'sqlite', open: () => storageOn(engineOn(new Commits(location))) };
}

function engineOn(commits: Commits): Engine {
  const run: Engine['run'] = async (purpose, statements) => {
    const work = (query: Query): ReturnType<Query>[] => {
      const now = Date.now();
      return statements.map(({ sql, values }) => query(sql, values, now));
    };
    return { rows: await (purpose === 'read' ? commits.read(work) : commits.write(work, purpose === 'round')) };
  };
  return {
    dialect,
    run,
    async add(values, transaction) {
      if (transaction)
        throw invalidOption('transaction', 'needs postgresStore: sqliteStore has a connection of its own');
      const { rows } = await run('write', [
        { sql: addItem, values },
        { sql: addData, values },
      ]);
      return rows[0]?.length === 1;
    },
    release: () => commits.release(),
  };
}
