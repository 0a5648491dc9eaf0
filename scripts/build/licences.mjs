import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { write } from './bundle.mjs';
import { root } from './entries.mjs';

function noticeOf(folder) {
  const read = (file) => readFileSync(join(root, folder, file), 'utf8');
  const { name, version } = JSON.parse(read('package.json'));
  const file = readdirSync(join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} is copied into dist/, but has no licence file.`);
  return `${name} ${version}\n\n${read(file).trim()}\n`;
}

/** Records the version and the licence of each package that has code in dist/. */
export function writeLicences(folders) {
  const notices = [...new Set(folders.map(noticeOf))].sort();
  const parts = ['This folder holds code from these packages.\n', ...notices];
  write('dist/THIRD-PARTY-LICENSES.txt', parts.join(`\n${'-'.repeat(80)}\n\n`));
}
