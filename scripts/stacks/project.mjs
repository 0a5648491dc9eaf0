// A user's project: test/stacks/ in a folder of its own, with its tools and the packed package installed.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entries as allEntries, root } from '../build/entries.mjs';

const quiet = {
  CI: '1',
  NO_COLOR: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  npm_config_update_notifier: 'false',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};
// `npm run` leaves its settings in the environment, and they name our own folder.
const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(config_local_prefix|package_)/.test(name));

/** Source that loads every entry point, and exports them by name. */
function loaderOfEntries(format, entries = allEntries) {
  const load = ({ name }, index) =>
    format === 'esm' ? `import * as entry${index} from '${name}';` : `const entry${index} = require('${name}');`;
  const all = `{ ${entries.map(({ name }, index) => `'${name}': entry${index}`).join(', ')} }`;
  return [...entries.map(load), format === 'esm' ? `export const entries = ${all};` : `exports.entries = ${all};`].join(
    '\n',
  );
}

export class Project {
  constructor(folder, env = {}) {
    this.folder = folder;
    this.env = env;
  }

  path = (...names) => join(this.folder, ...names);
  bin = (name) => this.path('node_modules/.bin', name);

  /** Resolves with what the command printed. The time limit guards against a hang. */
  run(command, words, cwd = '.') {
    const env = { ...Object.fromEntries(inherited), ...quiet, ...this.env };
    return new Promise((resolve, reject) => {
      execFile(command, words, { cwd: this.path(cwd), env, timeout: 400_000 }, (error, stdout) =>
        error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
      );
    });
  }

  /** A program that ends early with status 0 has not passed. */
  async pass(command, words, cwd) {
    const printed = await this.run(command, words, cwd);
    if (!printed.includes('The scenario passed.')) throw new Error(`${words.join(' ')} did not finish.\n${printed}`);
  }

  copyPrograms() {
    cpSync(join(root, 'test/stacks'), this.folder, {
      recursive: true,
      filter: (path) => !path.endsWith('node_modules'),
    });
    writeFileSync(this.path('entries.mjs'), loaderOfEntries('esm'));
    const others = allEntries.filter(({ subpath }) => subpath !== './undici');
    writeFileSync(this.path('entries-without-undici.mjs'), loaderOfEntries('esm', others));
    writeFileSync(this.path('entries.cjs'), loaderOfEntries('cjs'));
    writeFileSync(this.path('typescript/entries.ts'), loaderOfEntries('esm'));
  }

  /** A project beside this one, with the programs and none of the tools. */
  sibling(name) {
    const project = new Project(this.path('..', name), this.env);
    project.copyPrograms();
    writeFileSync(project.path('package.json'), '{ "private": true }');
    writeFileSync(project.path('package-lock.json'), '{}');
    return project;
  }
}

export async function pack(folder) {
  mkdirSync(folder, { recursive: true });
  await new Project(root).run('npm', ['pack', '--pack-destination', folder]);
  return join(folder, readdirSync(folder)[0]);
}

export async function createProject(folder, tarball) {
  const project = new Project(folder);
  project.copyPrograms();
  await project.run('npm', ['install', '--no-save', '--prefer-offline', tarball]);
  const list = `import { entries } from './entries.mjs';
    console.log(JSON.stringify(Object.fromEntries(Object.entries(entries).map(([name, all]) => [name, Object.keys(all)]))));`;
  project.env.EXPECTED_EXPORTS = await project.run(process.execPath, ['--input-type=module', '--eval', list]);
  return project;
}
