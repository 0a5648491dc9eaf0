// What the two builds share: the source, bundled into ES modules with common chunks.
import { mkdirSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, posix } from 'node:path';
import { build } from 'esbuild';
import { manifest, root } from './entries.mjs';

export const target = 'node20.19';
const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]+/.exec(specifier)[0];

/** The specifier by which the file `from` reaches the file `to`. */
export const reach = (from, to) => posix.relative(posix.dirname(from), to).replace(/^(?!\.\.\/)/, './');

export function write(path, text) {
  mkdirSync(dirname(root + path), { recursive: true });
  writeFileSync(root + path, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}

/**
 * Gives `files`, each `{ path, code, packages }` with the packages that it imports statically, and the folders of the
 * packages that were copied in. Those are the ones in `inline`, with all that they need.
 */
export async function bundle({ sources, outdir, inline = [] }) {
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
    metafile: true,
    write: false,
  });
  const outputs = Object.entries(metafile.outputs);
  const files = outputs.map(([path, { imports }]) => ({
    path,
    code: outputFiles.find((file) => file.path.replaceAll('\\', '/').endsWith(`/${path}`)).text,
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
