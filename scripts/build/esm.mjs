// The ES modules, which are what nearly everyone runs. Every dependency stays outside.
import { readFileSync } from 'node:fs';
import { bundle, reach, write } from './bundle.mjs';
import { entries, root } from './entries.mjs';

const shim = readFileSync(`${root}scripts/build/require-shim.js`, 'utf8');

/**
 * A file that imports a package first imports require-shim.js. The source cannot do that itself: bundling would copy
 * the shim into the file, and a module's own code runs only after all of its imports.
 */
export async function buildEsm() {
  const { files } = await bundle({
    sources: [...entries.map(({ source }) => source), 'src/cli/main.ts'],
    outdir: 'dist',
  });
  for (const [index, { path, code, packages }] of files.entries()) {
    if (packages.length === 0) {
      write(path, code);
      continue;
    }
    // A module runs only once, so each such file needs a copy of its own.
    const copy = `dist/chunks/require-shim-${index}.js`;
    write(copy, shim);
    // undici goes on requiring built-ins long after it has loaded.
    const last = packages.includes('undici') ? 'keepShim' : 'removeShim';
    write(path, `${code.replace(/^(#!.*\n)?/, `$1import { ${last} } from "${reach(path, copy)}";\n`)}${last}();\n`);
  }
}
