import { readdirSync, readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { entries, root } from './build/entries.mjs';

const entryPoints = new Set(entries.map(({ stem }) => `src/${stem}.ts`));

/** The helpers in src/testing only set the scene, so a test may take them from the source. */
const isInternal = (path) => path.startsWith('src/') && !entryPoints.has(path) && !path.startsWith('src/testing/');

/**
 * Sorts the test files by their imports. One uses only the public API if neither it, nor a helper or an example that it
 * imports, reaches into src/ past the entry points, by an import or by `vi.mock`.
 */
export async function publicApiTests() {
  const tests = readdirSync(`${root}test`, { recursive: true })
    .filter((name) => name.endsWith('.test.ts') && !name.includes('node_modules'))
    .map((name) => `test/${name.replaceAll('\\', '/')}`);
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: tests,
    alias: { '#src': './src' },
    packages: 'external',
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    outdir: 'unwritten',
    write: false,
    metafile: true,
    logLevel: 'error',
  });
  function isPublic(test) {
    if (/vi\.(?:mock|doMock)\(/.test(readFileSync(root + test, 'utf8'))) return false;
    const reached = new Set([test]);
    for (const path of reached)
      if (!path.startsWith('src/')) for (const each of metafile.inputs[path]?.imports ?? []) reached.add(each.path);
    return ![...reached].some(isInternal);
  }
  return { onlyPublic: tests.filter(isPublic), others: tests.filter((test) => !isPublic(test)) };
}
