// What it costs to have the library: the time of a cold start beside got's, and the sizes of a bundle and of an install.
// It rewrites its part of docs/performance.md.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../scripts/build/entries.mjs';
import { pack, Project } from '../scripts/stacks/project.mjs';
import { installSize, jsonCallSize, limits } from '../scripts/stacks/sizes.mjs';
import { machine, median, publish, table, targets, whole } from './lib/figures.js';
import { start } from './lib/processes.js';

/** Each prints the time to the end of its import, and to the end of its first call. */
const programs = [
  ['got-through', 'await loaded.createClient().get(url)'],
  ['got', 'await loaded.default(url).json()'],
].map(
  ([name, call]) => `const url = process.argv[1], start = performance.now(), loaded = await import('${name}');
    const imported = performance.now(); ${call};
    console.log(JSON.stringify([imported - start, performance.now() - start])); process.exit();`,
);

async function coldStarts(project) {
  const server = await start(new URL('lib/server.js', import.meta.url));
  const time = async (source) =>
    JSON.parse(await project.run(process.execPath, ['--input-type=module', '--eval', source, server.ready]));
  const pairs = [];
  try {
    while (pairs.length < 21) pairs.push([await time(programs[0]), await time(programs[1])]);
  } finally {
    await server.stop();
  }
  return [0, 1].map((step) => ({
    ours: median(pairs.map(([ours]) => ours[step])),
    theirs: median(pairs.map(([, theirs]) => theirs[step])),
    ratio: median(pairs.map(([ours, theirs]) => ours[step] / theirs[step])),
  }));
}

const timeRow = (what, { ours, theirs, ratio }) => [
  what,
  `${whole(ours)} ms`,
  `${whole(theirs)} ms`,
  `${ratio.toFixed(2)}×`,
];
const kilobytes = (bytes) => `${whole(bytes / 1000)} kB`;
const sizeRow = (what, bytes, limit) => [what, `${kilobytes(limit)} or less`, kilobytes(bytes), bytes <= limit];

const work = mkdtempSync(join(tmpdir(), 'load-'));
try {
  const project = new Project(join(work, 'project')).sibling('empty');
  const installed = await installSize(project, await pack(join(work, 'packed')));
  const bundled = await jsonCallSize(project, join(root, 'node_modules/.bin/esbuild'));
  const [imported, called] = await coldStarts(project);
  const { version } = JSON.parse(readFileSync(project.path('node_modules/got/package.json'), 'utf8'));
  const times = table(
    ['Cold start', 'got-through', 'got', 'Ratio'],
    [timeRow('Import', imported), timeRow('Import and first call', called)],
  );
  const sizes = targets([
    sizeRow('What a JSON call loads of a split, minified bundle', bundled, limits.jsonCall),
    sizeRow('The default install', installed, limits.install),
  ]);
  await publish('load', `Measured on ${machine}, with got ${version}.\n\n${times}\n\n${sizes}`);
} finally {
  rmSync(work, { recursive: true, force: true });
}
