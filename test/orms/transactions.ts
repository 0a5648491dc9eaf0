// The transaction adapters, with the real libraries on a real Postgres. `npm run check:orms` installs and runs them.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { inspect } from 'node:util';
import pg from 'pg';
import { createOutbox, postgresStore } from '../../dist/outbox/index.js';
import { startPostgres } from '../support/postgres.js';
import { libraries } from './libraries.js';

const data = { text: 'sk_secret $1 ? :now \\ \' " é😀' };
const senders = { it: { send() {} } };
const server = await startPostgres('fsync=off');
const { port } = await server.fresh();
const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
await server.query('CREATE TABLE orders (name text)');

describe('an outbox in the transaction of', () => {
  after(() => server.stop());
  for (const [name, open] of Object.entries(libraries))
    describe(name, () => {
      const pool = new pg.Pool({ connectionString: url, max: 1 });
      const outbox = createOutbox({ store: postgresStore(pool, { schema: `${name}?` }), senders });
      const isOrdered = async (order) =>
        (await server.query(`SELECT FROM orders WHERE name = '${order}'`)).rowCount === 1;
      let library;
      before(async () => void (library = await open(url)));
      after(() => outbox.close().then(() => Promise.all([pool.end(), library.close()])));

      it('makes its tables there while the pool has no connection to spare', async () => {
        const held = await pool.connect();
        await library
          .transact(async (transaction) => void (await outbox.add('it', 0, { id: 'first', transaction })))
          .finally(() => held.release());
        assert.equal((await outbox.get('first')).state, 'pending');
      });

      it('commits with it, and not before', async () => {
        await library.transact(async (transaction, run) => {
          const options = { id: 'kept', group: '7', expiresIn: '1h', transaction };
          assert.deepEqual(await outbox.add('it', data, options), { id: 'kept', added: true });
          assert.deepEqual(await outbox.add('it', data, options), { id: 'kept', added: false });
          await run(`INSERT INTO orders VALUES ('${name} kept')`);
          assert.equal(await outbox.get('kept'), undefined);
        });
        await outbox.drain();
        const item = await outbox.get('kept');
        assert.deepEqual([item.state, item.group, item.data], ['delivered', '7', data]);
        assert.ok(await isOrdered(`${name} kept`));
      });

      it('rolls back with it', async () => {
        const failing = library.transact(async (transaction, run) => {
          await run(`INSERT INTO orders VALUES ('${name} undone')`);
          assert.equal((await outbox.add('it', data, { id: 'undone', transaction })).added, true);
          throw new Error('Out of stock.');
        });
        await assert.rejects(failing, /Out of stock/);
        assert.deepEqual([await outbox.get('undone'), await isOrdered(`${name} undone`)], [undefined, false]);
      });

      it('refuses the library itself', async () => {
        await assert.rejects(
          outbox.add('it', data, { id: 'bare', transaction: library.outside }),
          /transaction: expected/,
        );
        assert.equal(await outbox.get('bare'), undefined);
      });

      it("lets the library's own error through for a serialization failure", async () => {
        const failing = library.transact(async (transaction, run) => {
          await run('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ');
          await run('SELECT 1');
          await outbox.add('it', 0, { id: 'raced' });
          await outbox.add('it', 0, { id: 'raced', transaction });
        });
        await assert.rejects(
          failing,
          (error) => error.name !== 'OutboxError' && /40001/.test(inspect(error, { depth: 9 })),
        );
      });

      it('says why the database refused an item, and quotes none of it', async () => {
        await server.query(
          `ALTER TABLE "${name}?".got_through_outbox_data ADD CONSTRAINT no_room CHECK (false) NOT VALID`,
        );
        let error;
        await library
          .transact((transaction) =>
            outbox.add('it', data, { transaction }).catch((thrown) => Promise.reject((error = thrown))),
          )
          .catch(() => {});
        assert.equal(error.code, 'STORE_UNAVAILABLE');
        assert.match(error.message, /no_room/);
        assert.doesNotMatch(inspect(error, { depth: 9 }), /sk_secret/);
      });
    });
});
