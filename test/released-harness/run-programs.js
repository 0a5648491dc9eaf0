import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { isSameIn } from './manifest.js';
import { servers } from './servers.js';

const processesAtOnce = 3;

/**
 * Runs the scenario of each program in a process and a folder of its own. A program without one is a failure, unless it
 * is the same as in the previous release, whose scenario then stands for both.
 */
export async function runPrograms(project, release, programs) {
  const harness = join(project, 'harness');
  const { previous, modules, needsServer } = await import(pathToFileURL(join(harness, release, 'plan.js')));
  const folderOf = (name) => join(project, 'released', name);
  const result = { passed: [], imported: [], unchanged: [], compiledOnly: [], failures: [] };

  async function runOne(name) {
    if (previous && isSameIn(folderOf(release), folderOf(previous), name)) return result.unchanged.push(name);
    if (modules.includes(name)) return result.imported.push(name);
    const needed = needsServer[name];
    const server = needed && (await servers[needed]());
    if (needed && !server) return result.compiledOnly.push(`${name}: ${needed} is not installed.`);
    const guard = pathToFileURL(join(harness, 'loopback-only.js')).href;
    const args = ['--import', guard, join(harness, 'run-scenario.js'), release, name];
    // Nothing is inherited, so that no real token or proxy setting reaches a program.
    const env = { TMPDIR: project, ...server?.env };
    const options = { cwd: mkdtempSync(join(project, 'run-')), env, timeout: 60_000 };
    try {
      await promisify(execFile)(process.execPath, args, options);
      if (existsSync(join(options.cwd, 'passed'))) result.passed.push(name);
      else result.failures.push(`${release}/${name} exited before its scenario ended.`);
    } catch (error) {
      result.failures.push(`${release}/${name} ${error.killed ? 'did not end' : 'failed'}.\n${error.stderr}`);
    } finally {
      await server?.stop();
    }
  }

  const waiting = [...programs];
  async function work() {
    while (waiting.length > 0) await runOne(waiting.shift());
  }
  await Promise.all(Array.from({ length: processesAtOnce }, work));
  return result;
}
