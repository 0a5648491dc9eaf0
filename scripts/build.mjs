// Compiles src/ into an empty dist/, so that a deleted source file never ships.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const tsc = fileURLToPath(import.meta.resolve('typescript/bin/tsc'));

rmSync(new URL('dist', root), { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--noEmit', 'false'], { cwd: root, stdio: 'inherit' });

const { policyJsonSchema } = await import('../dist/policy/policy-file.js');
writeFileSync(new URL('dist/policy.schema.json', root), `${JSON.stringify(policyJsonSchema(), null, 2)}\n`);
