// One set of declarations serves both module formats, so a class is the same type by `import` and by `require`.
// They are CommonJS, since an ES module can re-export that in every mode of TypeScript, and not the other way round.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { reach, write } from './bundle.mjs';
import { entries, root } from './entries.mjs';

const folder = join(root, 'dist/cjs');

export function buildTypes() {
  const tsc = fileURLToPath(import.meta.resolve('typescript/bin/tsc'));
  execFileSync(process.execPath, [tsc, '--noEmit', 'false', '--emitDeclarationOnly', '--outDir', folder], {
    cwd: root,
    stdio: 'inherit',
  });
  for (const { stem } of entries)
    write(`dist/${stem}.d.ts`, `export * from '${reach(`dist/${stem}.d.ts`, `dist/cjs/${stem}.js`)}';\n`);

  // Most declarations are of inner modules, which no entry point reaches.
  const starts = entries.map(({ stem }) => join(folder, `${stem}.d.ts`));
  const program = ts.createProgram(starts, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  for (const name of readdirSync(folder, { recursive: true }))
    if (name.endsWith('.d.ts') && !program.getSourceFile(join(folder, name))) rmSync(join(folder, name));
}
