export const previous = '4c6126c';

/** Runs when examples/outage-demo.ts forks it. */
export const modules = ['examples/doomed-sender.ts'];

export const needsServer = { 'manual/outbox-postgres.ts': 'Postgres' };
