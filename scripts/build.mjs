// Builds dist/: types by tsc, and code by esbuild, since Node takes longer to load a hundred small modules than it
// takes to load all our dependencies. Nothing is minified, and dependencies stay outside.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { tsImport } from 'tsx/esm/api';

const root = new URL('..', import.meta.url);
const tsc = fileURLToPath(import.meta.resolve('typescript/bin/tsc'));
const { paths } = JSON.parse(readFileSync(new URL('tsconfig.json', root), 'utf8')).compilerOptions;

rmSync(new URL('dist', root), { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--noEmit', 'false', '--emitDeclarationOnly'], { cwd: root, stdio: 'inherit' });
// The command is no part of the API, so it has no types.
rmSync(new URL('dist/cli', root), { recursive: true });
await build({
  absWorkingDir: fileURLToPath(root),
  entryPoints: [...Object.values(paths).flat(), 'src/cli/main.ts'],
  outbase: 'src',
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20.19',
});

const { policyJsonSchema } = await tsImport('../src/policy/options/policy-file.ts', import.meta.url);
writeFileSync(new URL('dist/policy.schema.json', root), `${JSON.stringify(policyJsonSchema(), null, 2)}\n`);
