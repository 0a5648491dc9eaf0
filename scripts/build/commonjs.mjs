// The CommonJS copy, for loaders that cannot `require` an ES module, such as Jest's. Such a loader cannot load
// got either, so the dependencies that come only as ES modules are copied in.
// esbuild splits only ES modules, so each file is converted afterwards, and subpaths share a core.
import { readFileSync } from 'node:fs';
import { transform } from 'esbuild';
import { bundle, target, write } from './bundle.mjs';
import { entries, manifest, root } from './entries.mjs';

function isEsmOnly(name) {
  const { type, exports } = JSON.parse(readFileSync(`${root}node_modules/${name}/package.json`, 'utf8'));
  return type === 'module' && !(exports?.['.'] ?? exports)?.require;
}

export async function buildCommonJs() {
  const { files, copied } = await bundle({
    sources: entries.map(({ source }) => source),
    outdir: 'dist/cjs',
    inline: Object.keys(manifest.dependencies).filter(isEsmOnly),
  });
  for (const { path, code } of files) {
    // Jest has no `import()` either.
    const options = { format: 'cjs', platform: 'node', target, supported: { 'dynamic-import': false } };
    write(path, `"use strict";\n${(await transform(code, options)).code}`);
  }
  write('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');
  return copied;
}
