// What the two builds share: the source, bundled into ES modules with common chunks.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, posix } from 'node:path';
import { build } from 'esbuild';
import { manifest, root } from './entries.mjs';

export const target = 'node20.19';
export const shipped = (name) => `${root}scripts/build/shipped/${name}`;
const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]+/.exec(specifier)[0];

/** The specifier by which the file `from` reaches the file `to`. */
export const reach = (from, to) => posix.relative(posix.dirname(from), to).replace(/^(?!\.\.\/)/, './');

export function write(path, text) {
  mkdirSync(dirname(root + path), { recursive: true });
  writeFileSync(root + path, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}

/** Passes every exported class whose name ends in `Error` to `identify`. */
const identifyErrors = {
  name: 'identify-errors',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      const calls = [...source.matchAll(/^export class (\w+Error)\b/gm)].map(
        ([, name]) => `identify(${name}, '${name}');`,
      );
      if (calls.length === 0) return undefined;
      const helper = `import { identify } from ${JSON.stringify(shipped('identify.js'))};`;
      return { contents: [source, helper, ...calls].join('\n'), loader: 'ts' };
    }),
};

/** A bundler fails on a literal `import()` of a package that is absent, as an optional peer may be. */
function hideOptionalPeers(code) {
  return code.replace(/\bimport\("([^"]+)"\)/g, (call, name) =>
    manifest.peerDependenciesMeta[packageOf(name)]?.optional
      ? `import(/* webpackIgnore: true */ /* @vite-ignore */ ["${name}"].join())`
      : call,
  );
}

/** One other character in a comment makes V8 hold and scan the whole file as two-byte text. */
const asAscii = (code) =>
  code.replace(/[^\0-~]/g, (other) => `\\u${other.charCodeAt(0).toString(16).padStart(4, '0')}`);

/**
 * Gives `files`, each `{ path, code, packages }` with the packages that it imports statically, and the folders of the
 * packages that were copied in. Those are the ones in `inline`, with all that they need.
 */
export async function bundle({ sources, outdir, inline, plugins = [] }) {
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: sources,
    outbase: 'src',
    outdir,
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    external: declared.filter((name) => !inline.includes(name)),
    platform: 'node',
    format: 'esm',
    target,
    plugins: [identifyErrors, ...plugins],
    metafile: true,
    write: false,
  });
  const outputs = Object.entries(metafile.outputs);
  const files = outputs.map(([path, { imports }]) => ({
    path,
    code: asAscii(
      hideOptionalPeers(outputFiles.find((file) => file.path.replaceAll('\\', '/').endsWith(`/${path}`)).text),
    ),
    packages: imports
      .filter(({ external, kind, path: name }) => external && kind === 'import-statement' && !isBuiltin(name))
      .map(({ path: name }) => packageOf(name)),
  }));
  const folderOf = (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [];
  // A package that is not declared would be copied in unnoticed.
  for (const [path, { imports }] of Object.entries(metafile.inputs).filter(([path]) => path.startsWith('src/')))
    for (const { path: found, original } of imports)
      if (found.includes('node_modules/') && !inline.includes(packageOf(original)))
        throw new Error(`${path} imports ${original}, which is neither a dependency nor a peer.`);
  return { files, copied: outputs.flatMap(([, { inputs }]) => Object.keys(inputs).flatMap(folderOf)) };
}
