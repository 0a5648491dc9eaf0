// Builds dist/: types by tsc, and code by esbuild, since Node takes longer to load a hundred small modules than it
// takes to load all our dependencies. Nothing is minified.
import { rmSync } from 'node:fs';
import { tsImport } from 'tsx/esm/api';
import { write } from './build/bundle.mjs';
import { buildCommonJs } from './build/commonjs.mjs';
import { root } from './build/entries.mjs';
import { buildEsm } from './build/esm.mjs';
import { writeLicences } from './build/licences.mjs';
import { buildTypes } from './build/types.mjs';

rmSync(`${root}dist`, { recursive: true, force: true });
buildTypes();
await buildEsm();
writeLicences(await buildCommonJs());

const { policyJsonSchema } = await tsImport('../src/policy/options/policy-file.ts', import.meta.url);
write('dist/policy.schema.json', `${JSON.stringify(policyJsonSchema(), null, 2)}\n`);
