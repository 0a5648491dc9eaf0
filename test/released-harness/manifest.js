import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

const manifestName = 'SHA256SUMS';

export function listFiles(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => name !== manifestName && statSync(join(folder, name)).isFile())
    .sort();
}

/** Names each file that differs from the folder's manifest, which is in the format of `sha256sum`. */
export function findEdits(folder) {
  const lines = readFileSync(join(folder, manifestName), 'utf8').trimEnd().split('\n');
  const recorded = new Map(lines.map((line) => line.split('  ').reverse()));
  const present = listFiles(folder);
  return [...new Set([...recorded.keys(), ...present])].flatMap((name) => {
    const path = join(folder, name);
    if (!present.includes(name)) return `${path} was removed.`;
    if (!recorded.has(name)) return `${path} was added.`;
    return createHash('sha256').update(readFileSync(path)).digest('hex') === recorded.get(name)
      ? []
      : `${path} was edited.`;
  });
}

/** Whether a program, and every module that it imports by a relative path, is the same in both folders. */
export function isSameIn(folder, other, program) {
  const names = new Set([program]);
  for (const name of names) {
    const source = readFileSync(join(folder, name), 'utf8');
    if (!existsSync(join(other, name)) || readFileSync(join(other, name), 'utf8') !== source) return false;
    for (const [, path] of source.matchAll(/'(\.\.?\/[^']+)\.js'/g)) names.add(join(dirname(name), `${path}.ts`));
  }
  return true;
}
