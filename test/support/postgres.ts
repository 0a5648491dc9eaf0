import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { freePort, isInstalled } from './processes.js';

// Debian keeps the server's programs off the PATH.
const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql').sort((a, b) => b - a) : [];
const program = (name) => (versions.length > 0 ? `/usr/lib/postgresql/${versions[0]}/bin/${name}` : name);

export const hasPostgres = isInstalled('Postgres', program('initdb'), '--version');

/** A new cluster on loopback. `settings` are such as `fsync=off`. */
export async function startPostgres(...settings) {
  const folder = mkdtempSync(join(tmpdir(), 'got-through-postgres-'));
  // Postgres refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, stdio: 'ignore' };
  const init = ['-D', folder, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
  execFileSync(program('initdb'), init, options);
  const port = await freePort();
  const config = { host: '127.0.0.1', port, user: 'postgres', database: 'postgres' };
  const flags = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', `port=${port}`, ...settings];
  let child, exited;

  async function query(text) {
    const client = new pg.Client(config).on('error', () => {});
    await client.connect();
    return client.query(text).finally(() => client.end());
  }
  async function up() {
    child = spawn(program('postgres'), ['-D', folder, ...flags.flatMap((flag) => ['-c', flag])], options);
    exited = once(child, 'exit');
    for (let tries = 0; tries < 600 && child.exitCode === null; tries++) {
      if (await query('SELECT 1').then(Boolean, () => false)) return;
      await sleep(50);
    }
    throw new Error('Postgres did not start.');
  }
  /** With no checkpoint and no goodbye, as in a crash. */
  async function down() {
    child.kill('SIGQUIT');
    await exited;
  }

  await up();
  let schemas = 0;
  return {
    up,
    down,
    query,
    /** A pool's settings, for an empty schema of its own. */
    async fresh() {
      const schema = `schema_${++schemas}`;
      await query(`CREATE SCHEMA ${schema}`);
      return { ...config, options: `-c search_path=${schema}` };
    },
    async stop() {
      await down();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
