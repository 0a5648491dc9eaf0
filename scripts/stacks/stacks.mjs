// Each stack is a function of `{ project, tarball }` that throws if the package fails there. The slowest come first.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { installSize, jsonCallSize, limits } from './sizes.mjs';

const node = process.execPath;
const peers = ['@opentelemetry/api@1', 'undici@7'];
// With undici a bundle keeps a global `require`, which would hide the lack of one elsewhere.
const onGot = { program: 'without-undici.mjs', words: ['retries a call on undici'] };

/** The bundle runs from outside the project, where it can find no package that was left out of it. */
async function bundled(project, { program, flags, words = [], runtime = node, esbuild = project.bin('esbuild') }) {
  const out = project.path('../bundles', [basename(project.folder), program, ...flags].join('').replace(/\W/g, '-'));
  const file = flags.includes('--format=esm') ? 'mjs' : 'cjs';
  const common = ['--bundle', '--minify', '--platform=node', '--log-level=error', `--out-extension:.js=.${file}`];
  await project.run(esbuild, [`main=programs/${program}`, ...common, ...flags, `--outdir=${out}`]);
  await project.pass(runtime, [`${out}/main.${file}`, ...words]);
}

/** Compiles with the declarations of every package checked too, and runs the result. */
const typescript = (compiler, name, compilerOptions, files) =>
  async function ({ project }) {
    const config = project.path(`typescript/tsconfig.${name}.json`);
    const common = {
      target: 'es2022',
      strict: true,
      skipDefaultLibCheck: true,
      types: ['node'],
      rootDir: '.',
      outDir: `../out/${name}`,
    };
    writeFileSync(config, JSON.stringify({ compilerOptions: { ...common, ...compilerOptions }, files }));
    await project.run(node, [`node_modules/${compiler}/bin/tsc`, '-p', config]);
    await project.pass(node, [`out/${name}/main.js`]);
  };
const node10 = { module: 'commonjs', moduleResolution: 'node10', esModuleInterop: true };
const both = ['main.ts', 'meet.mts'];

function within(bytes, limit) {
  const figures = `${Math.round(bytes / 1000)} kB of ${Math.round(limit / 1000)} kB`;
  assert.ok(bytes <= limit, figures);
  return figures;
}

export const stacks = {
  async Next({ project }) {
    await project.run(project.bin('next'), ['build'], 'next');
    assert.equal(readFileSync(project.path('next/.next/server/app/api/call.body'), 'utf8'), 'The scenario passed.');
  },

  async 'Node 24 with the newest majors'({ project, tarball }) {
    const newest = project.sibling('newest');
    const majors = ['node@24', 'got@16', 'p-retry@9', 'opossum@10', 'undici@8', '@opentelemetry/api@1'];
    await newest.run('npm', ['install', '--prefer-offline', tarball, ...majors]);
    const runtime = newest.bin('node');
    await newest.pass(runtime, ['programs/import.mjs']);
    await newest.pass(runtime, ['programs/meet.mjs', '1']);
    await newest.run(runtime, [project.path('node_modules/jest/bin/jest.js'), 'scenario'], 'jest');
    await bundled(newest, { program: 'import.mjs', flags: ['--format=esm'], runtime, esbuild: project.bin('esbuild') });
  },

  async pnpm({ project, tarball }) {
    const strict = project.sibling('pnpm');
    await strict.run(project.bin('pnpm'), ['add', '--store-dir', project.path('../pnpm-store'), tarball, ...peers]);
    await strict.pass(node, ['programs/import.mjs']);
    await strict.pass(node, ['--no-experimental-require-module', 'programs/require.cjs']);
  },

  'TypeScript 5, node10': typescript('typescript', '5-node10', node10, ['main.ts']),
  'TypeScript 5, node16': typescript('typescript', '5-node16', { module: 'node16' }, both),
  'TypeScript 6, node10': typescript('typescript-6', '6-node10', { ...node10, ignoreDeprecations: '6.0' }, ['main.ts']),
  'TypeScript 6, node16': typescript('typescript-6', '6-node16', { module: 'node16' }, both),
  'TypeScript 6, nodenext': typescript('typescript-6', '6-nodenext', { module: 'nodenext' }, both),

  Jest: ({ project }) => project.run(project.bin('jest'), [], 'jest').then(() => undefined),
  'ts-jest': ({ project }) => project.run(project.bin('jest'), [], 'ts-jest').then(() => undefined),
  'Vitest with nock and msw': ({ project }) =>
    project.run(project.bin('vitest'), ['run'], 'vitest').then(() => undefined),
  'node:test with nock': ({ project }) => project.run(node, ['--test', 'programs/order.mjs']).then(() => undefined),

  import: ({ project }) => project.pass(node, ['programs/import.mjs']),
  require: ({ project }) => project.pass(node, ['programs/require.cjs']),
  'import and require, one copy': ({ project }) => project.pass(node, ['programs/meet.mjs', '1']),
  'import and require, two copies': ({ project }) =>
    project.pass(node, ['--no-experimental-require-module', 'programs/meet.mjs', '2']),

  'esbuild to ESM': ({ project }) => bundled(project, { ...onGot, flags: ['--format=esm'] }),
  'esbuild to ESM, with undici': ({ project }) => bundled(project, { program: 'import.mjs', flags: ['--format=esm'] }),
  'esbuild to ESM, split': ({ project }) => bundled(project, { ...onGot, flags: ['--format=esm', '--splitting'] }),
  'esbuild to CommonJS': ({ project }) => bundled(project, { program: 'require.cjs', flags: ['--format=cjs'] }),
  'esbuild, import and require': ({ project }) =>
    bundled(project, { program: 'meet.mjs', flags: ['--format=esm'], words: ['1'] }),

  async Deno({ project }) {
    const words = ['run', '--allow-all', '--cached-only', '--no-lock'];
    await project.pass(project.bin('deno'), [...words, 'programs/import.mjs']);
    await project.pass(project.bin('deno'), [...words, 'programs/meet.mjs', '1']);
    await project.pass(project.bin('deno'), [...words, 'programs/promises.mjs']);
  },

  async Bun({ project }) {
    await project.pass(project.bin('bun'), ['--no-install', 'programs/import.mjs']);
    await project.pass(project.bin('bun'), ['--no-install', 'programs/meet.mjs', '1']);
    await project.pass(project.bin('bun'), ['--no-install', 'programs/promises.mjs']);
  },

  'What a JSON call loads': async ({ project }) =>
    within(await jsonCallSize(project, project.bin('esbuild')), limits.jsonCall),
  'Install size': async ({ project, tarball }) =>
    within(await installSize(project.sibling('empty'), tarball), limits.install),
};
