export { createOutbox } from './create-outbox.js';
export { fromDrizzle, fromKnex, fromKysely, fromPostgresJs, fromPrisma, fromTypeorm } from './orms.js';
export { postmarkSender } from './senders/postmark.js';
export { postgresStore } from './stores/postgres/index.js';
export { sqliteStore } from './stores/sqlite/index.js';

export type { OutboxEvent, OutboxItem } from './vocabulary.js';
export type { Outbox, OutboxOptions, Sender } from './types.js';
