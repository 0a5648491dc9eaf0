import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { layPipeline } from '#src/client/pipeline.js';
import { layers } from '../scripts/layers.mjs';

const page = readFileSync('docs/architecture.md', 'utf8');

it('lists the stages in the order that a call passes them', () => {
  const listed = [...page.matchAll(/^\| \d+ +\| ([a-z ]+?) +\|/gm)].map(([, name]) => name);
  expect(listed).toEqual(layPipeline({}, undefined).names);
});

it('draws the layers that the lint rule holds', () => {
  const [, drawing = ''] = /```text\n(.*?)\n```/s.exec(page) ?? [];
  const drawn = drawing.split('\n\n').map((block) => {
    const [[part, ...top], ...rest] = block.split('\n').map((row) => row.trim().split(/ +/));
    return [part, [top, ...rest]];
  });
  expect(Object.fromEntries(drawn)).toEqual(layers);
});

it.each(Object.entries(layers))('gives each folder and loose file of %s one layer', (part, rows) => {
  expect(rows.flat().sort()).toEqual(readdirSync(`src/${part}`).sort());
});

it('names every folder of the core', () => {
  for (const layer of ['policy', 'client']) {
    const folders = readdirSync(`src/${layer}`, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    for (const { name } of folders) expect(page).toContain(`\`${layer}/${name}\``);
  }
});

it('names only files that exist', () => {
  const named = [...page.matchAll(/`((?:client|policy)\/[\w/-]+\.ts)`/g)].map(([, path]) => `src/${path}`);
  expect(named).not.toEqual([]);
  expect(named.filter((path) => !existsSync(path))).toEqual([]);
});

it('keeps at most eight loose files in a folder of the source', () => {
  const files = readdirSync('src', { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const folders = files.map(({ parentPath }) => parentPath);
  expect([...new Set(folders)].filter((folder) => folders.filter((each) => each === folder).length > 8)).toEqual([]);
});
