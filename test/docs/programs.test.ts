// Each program runs whole. A comment after a console.log is what it must print.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { scratch } from '../support/servers.js';

const guides = readdirSync('docs/guides').map((name) => `docs/guides/${name}`);
const programs = [...guides, 'docs/getting-started.md', 'docs/adapters.md', 'docs/testing.md'].flatMap((page) =>
  Array.from(readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms), ([, source], index) => [
    `${page}, program ${index + 1}`,
    source,
    '.',
  ]),
);
const example = ['the GitLab example', readFileSync('examples/gitlab/demo.ts', 'utf8'), 'examples/gitlab'];

it.each([...programs, example])('runs %s', async (_name, contents, resolveDir) => {
  const cwd = scratch();
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'), 'junction');
  const { outputFiles } = await build({
    stdin: { contents, loader: 'ts', resolveDir: resolve(resolveDir) },
    ...{ bundle: true, packages: 'external', platform: 'node', format: 'esm', tsconfig: 'tsconfig.json', write: false },
  });
  writeFileSync(join(cwd, 'program.mjs'), outputFiles[0].text);
  const { stdout } = await promisify(execFile)(process.execPath, ['program.mjs'], { cwd, env: {}, timeout: 50_000 });
  const promised = Array.from(contents.matchAll(/console\.log\(.*; \/\/ (.*)/g), ([, line]) => line);
  if (contents.includes('node:test')) expect(stdout).toMatch(/pass 1\n/);
  else expect(stdout.trimEnd().split('\n')).toEqual(promised.map((line) => expect.stringContaining(line)));
});
