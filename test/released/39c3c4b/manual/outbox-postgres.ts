import { createOutbox, postgresStore, type Sender } from 'got-through/outbox';
import pg from 'pg';

declare const receipt: Sender<{ order: number }>;

const pool = new pg.Pool();
const outbox = createOutbox({ store: postgresStore(pool), senders: { receipt } });

const transaction = await pool.connect();
try {
  await transaction.query('BEGIN');
  await transaction.query('INSERT INTO orders (id) VALUES ($1)', [7]);
  await outbox.add('receipt', { order: 7 }, { id: 'receipt-7', transaction });
  await transaction.query('COMMIT');
} catch (error) {
  await transaction.query('ROLLBACK');
  throw error;
} finally {
  transaction.release();
}
