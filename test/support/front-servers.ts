// Real nginx and HAProxy on loopback, each with its own config in a temporary folder. The trouble benchmark uses them too.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, startProgram } from './processes.js';

/** Starts `command` with the path of its config as the last argument. Stopping it removes the folder. */
async function startWithConfig(port, configIn, ...command) {
  const folder = mkdtempSync(join(tmpdir(), 'got-through-'));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  try {
    writeFileSync(join(folder, 'config'), configIn(folder));
    const program = await startProgram(port, ...command, join(folder, 'config'));
    return { port, folder, stop: () => program.stop().then(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}

/** `http` is the body of the `http` block, and must listen on `port`. */
export async function startNginx(port, http) {
  const temporary = (folder) =>
    ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${folder}/tmp;`).join(' ');
  const config = (folder) => `daemon off; master_process off; pid ${folder}/pid; events { worker_connections 2048; }
    http { ${temporary(folder)} log_format status $status; access_log ${folder}/statuses status; ${http} }`;
  const { folder, stop } = await startWithConfig(port, config, 'nginx', '-e', 'stderr', '-c');
  const statuses = () => readFileSync(join(folder, 'statuses'), 'utf8').split('\n');
  return { port, stop, refusals: async () => statuses().filter((status) => status === '503').length };
}

async function nginxLimiting(upstream, limit) {
  const port = await freePort();
  return startNginx(
    port,
    `${limit} server { listen 127.0.0.1:${port}; location / { proxy_pass http://${upstream}; } }`,
  );
}

async function haproxyQueueing(upstream) {
  const [port, statsPort] = [await freePort(), await freePort()];
  const config = () => `global
      maxconn 400
      nbthread 1
    defaults
      mode http
      timeout connect 10s
      timeout client 60s
      timeout server 60s
      timeout queue 100ms
    listen api
      bind 127.0.0.1:${port}
      server upstream ${upstream} maxconn 5
    listen stats
      bind 127.0.0.1:${statsPort}
      stats uri /
`;
  const { stop } = await startWithConfig(statsPort, config, 'haproxy', '-db', '-f');
  async function refusals() {
    const csv = await (await fetch(`http://127.0.0.1:${statsPort}/;csv`)).text();
    const [columns, ...rows] = csv.split('\n').map((line) => line.split(','));
    return Number(rows.find(([proxy, side]) => proxy === 'api' && side === 'FRONTEND')[columns.indexOf('hrsp_5xx')]);
  }
  return { port, stop, refusals };
}

/**
 * Each starts in front of `upstream`, a `host:port`, and gives `{ port, refusals, stop }`.
 * All refuse with 503 and name no wait, as they do by default.
 */
export const limiters = {
  limit_conn: (upstream) => nginxLimiting(upstream, 'limit_conn_zone $server_port zone=all:1m; limit_conn all 5;'),
  limit_req: (upstream) =>
    nginxLimiting(upstream, 'limit_req_zone $server_port zone=all:1m rate=40r/s; limit_req zone=all burst=10 nodelay;'),
  haproxy: haproxyQueueing,
};
