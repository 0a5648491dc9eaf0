import { createOutbox, sqliteStore } from 'got-through/outbox';

void createOutbox({ store: sqliteStore(':memory:'), senders: { it: { send() {} } } }).add('it', 1);
