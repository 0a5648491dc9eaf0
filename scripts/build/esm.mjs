// The ES modules, which are what nearly everyone runs. Dependencies stay outside, but for the part of zod that we use:
// its entry point loads about a hundred files, most of them locales.
import { readFileSync } from 'node:fs';
import { bundle, reach, shipped, write } from './bundle.mjs';
import { entries } from './entries.mjs';
import { trimZod } from './zod.mjs';

const loadIconvWhole = {
  name: 'load-iconv-whole',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^iconv-lite$/ }, ({ kind }) =>
      kind === 'dynamic-import' ? { path: shipped('iconv.js') } : undefined,
    ),
};

export async function buildEsm() {
  const { files, copied } = await bundle({
    sources: [...entries.map(({ source }) => source), 'src/cli/main.ts'],
    outdir: 'dist',
    inline: ['zod'],
    plugins: [loadIconvWhole, trimZod],
  });
  for (const [index, { path, code, packages }] of files.entries()) {
    if (packages.length === 0) {
      write(path, code);
      continue;
    }
    // A module runs only once, so each file that imports a package has a loan of its own.
    const loan = `dist/chunks/loan-${index}.js`;
    write(loan, readFileSync(shipped('loan.js'), 'utf8'));
    // undici goes on requiring built-ins long after it has loaded.
    const last = packages.includes('undici') ? 'keepLoan' : 'endLoan';
    write(path, `${code.replace(/^(#!.*\n)?/, `$1import { ${last} } from "${reach(path, loan)}";\n`)}${last}();\n`);
  }
  return copied;
}
