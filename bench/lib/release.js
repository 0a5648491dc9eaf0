import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** Builds a released commit from git history, inside node_modules so that it has the same dependencies. */
export function buildRelease(release) {
  const folder = `${root}node_modules/.cache/got-through-${release}`;
  if (existsSync(`${folder}/dist/policy.schema.json`)) return folder;
  mkdirSync(folder, { recursive: true });
  const archive = execFileSync('git', ['archive', release], { cwd: root, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x', '-C', folder], { input: archive });
  // A release's build may read its dependencies by their path. The link goes again, since it leads in a circle.
  rmSync(`${folder}/node_modules`, { force: true });
  symlinkSync(`${root}node_modules`, `${folder}/node_modules`, 'junction');
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: folder, stdio: 'inherit' });
  rmSync(`${folder}/node_modules`);
  return folder;
}
