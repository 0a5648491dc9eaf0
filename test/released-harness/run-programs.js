import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { tsImport } from 'tsx/esm/api';

const { isInstalled, startRedis } = await tsImport('../support/processes.ts', import.meta.url);
const processesAtOnce = 3;

/** Runs the scenario of each program in a process and a folder of its own. A program without one is a failure. */
export async function runPrograms(project, release, programs) {
  const harness = join(project, 'harness');
  const { modules, needRedis } = await import(pathToFileURL(join(harness, release, 'plan.js')));
  const hasRedis = needRedis.length > 0 && isInstalled('redis-server', 'redis-server', '--version');
  const redis = hasRedis ? await startRedis() : undefined;
  // Nothing is inherited, so that no real token or proxy setting reaches a program.
  const env = { TMPDIR: project, ...(redis && { REDIS_URL: `redis://127.0.0.1:${redis.port}` }) };
  const result = { passed: [], imported: [], compiledOnly: [], failures: [] };

  async function runOne(name) {
    if (modules.includes(name)) return result.imported.push(name);
    if (needRedis.includes(name) && !redis) return result.compiledOnly.push(`${name}: redis-server is not installed.`);
    const guard = pathToFileURL(join(harness, 'loopback-only.js')).href;
    const args = ['--import', guard, join(harness, 'run-scenario.js'), release, name];
    const options = { cwd: mkdtempSync(join(project, 'run-')), env, timeout: 60_000 };
    try {
      await promisify(execFile)(process.execPath, args, options);
      if (existsSync(join(options.cwd, 'passed'))) result.passed.push(name);
      else result.failures.push(`${release}/${name} exited before its scenario ended.`);
    } catch (error) {
      result.failures.push(`${release}/${name} ${error.killed ? 'did not end' : 'failed'}.\n${error.stderr}`);
    }
  }

  const waiting = [...programs];
  async function work() {
    while (waiting.length > 0) await runOne(waiting.shift());
  }
  try {
    await Promise.all(Array.from({ length: processesAtOnce }, work));
  } finally {
    await redis?.stop();
  }
  return result;
}
