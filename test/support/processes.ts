import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { promisify } from 'node:util';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** Whether a program is installed. Under .ci/run, which installs them all, a missing one is a failure. */
export function isInstalled(name, command, ...probe) {
  if (spawnSync(command, probe, { env }).status === 0) return true;
  if (process.env.REQUIRE_SERVERS) throw new Error(`${name} is not installed.`);
  process.stderr.write(`Skipping the tests that need ${name}: it is not installed.\n`);
  return false;
}

const given = new Set();

/** Never the same one twice, although the system may offer it again until its program has started. */
export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  if (given.has(port)) return freePort();
  given.add(port);
  return port;
}

/** Starts a server program, and resolves when it accepts connections on `port`. */
export async function startProgram(port, command, ...args) {
  const child = spawn(command, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let said = '';
  child.stderr.on('data', (chunk) => (said += chunk));
  const exited = once(child, 'exit');
  const stop = async (signal = 'SIGKILL') => void (child.kill(signal), await exited);
  for (let tries = 0; tries < 600 && child.exitCode === null; tries++) {
    const socket = net.connect(port, '127.0.0.1');
    const accepted = await once(socket, 'connect').then(Boolean, () => false);
    socket.destroy();
    if (accepted) return { child, stop, port };
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  await stop();
  throw new Error(`${command} did not start. ${said}`);
}

export async function startRedis(port?, ...args) {
  port ??= await freePort();
  return startProgram(port, 'redis-server', '--port', String(port), '--bind', '127.0.0.1', '--save', '', ...args);
}

/** Runs a module, given as text, in a process of its own. It rejects unless the process exits by itself with 0. */
export async function runScript(source) {
  const args = ['--import', 'tsx', '--input-type=module', '--eval', source];
  return promisify(execFile)(process.execPath, args, { timeout: 40_000 });
}
