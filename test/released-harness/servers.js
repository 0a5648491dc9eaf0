import { tsImport } from 'tsx/esm/api';

/** Each starts a server on loopback, and gives the variables that lead a program to it, or nothing if it is not installed. */
export const servers = {
  async Redis() {
    const { isInstalled, startRedis } = await tsImport('../support/processes.ts', import.meta.url);
    if (!isInstalled('redis-server', 'redis-server', '--version')) return undefined;
    const { port, stop } = await startRedis();
    return { env: { REDIS_URL: `redis://127.0.0.1:${port}` }, stop };
  },

  async Postgres() {
    const { hasPostgres, startPostgres } = await tsImport('../support/postgres.ts', import.meta.url);
    if (!hasPostgres) return undefined;
    const { fresh, stop } = await startPostgres('fsync=off');
    const { host, port, user, database, options } = await fresh();
    return { env: { PGHOST: host, PGPORT: port, PGUSER: user, PGDATABASE: database, PGOPTIONS: options }, stop };
  },
};
