// Compares package.json with the entry points in tsconfig.json, or with `--write` makes it agree.
import { writeFileSync } from 'node:fs';
import { derivedFields, entries, manifest, root } from './build/entries.mjs';

const text = (value) => `${JSON.stringify(value, null, 2)}\n`;
const agreeing = text({ ...manifest, ...derivedFields });

if (process.argv.includes('--write')) writeFileSync(`${root}package.json`, agreeing);
else if (agreeing === text(manifest)) console.log(`package.json has the ${entries.length} entry points.`);
else throw new Error('package.json does not match the paths in tsconfig.json. Run `npm run entries -- --write`.');
