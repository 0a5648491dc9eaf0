// Tries the packed package in each stack of scripts/stacks/stacks.mjs, with the programs of test/stacks/.
//
//   node scripts/check-stacks.mjs               all of them
//   node scripts/check-stacks.mjs jest deno     those whose name holds one of these words
//   node scripts/check-stacks.mjs --in FOLDER   works in that folder and keeps it, so the tools are installed only once
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { createProject, pack } from './stacks/project.mjs';
import { stacks } from './stacks/stacks.mjs';

const { values, positionals: words } = parseArgs({ allowPositionals: true, options: { in: { type: 'string' } } });
const isChosen = (name) => words.length === 0 || words.some((word) => name.toLowerCase().includes(word.toLowerCase()));
const waiting = Object.keys(stacks).filter(isChosen);
if (waiting.length === 0) throw new Error(`No such stack. There are: ${Object.keys(stacks).join('; ')}.`);

async function tryStacks(context) {
  for (let name; (name = waiting.shift());) {
    const start = performance.now();
    try {
      const figures = await stacks[name](context);
      console.log(
        `ok     ${name}${figures ? `: ${figures}` : ''} (${Math.round((performance.now() - start) / 1000)} s)`,
      );
    } catch (error) {
      console.log(`FAILED ${name}\n${error.message.replace(/^/gm, '       ')}`);
      process.exitCode = 1;
    }
  }
}

if (values.in) mkdirSync(values.in, { recursive: true });
const work = realpathSync(values.in ?? mkdtempSync(join(tmpdir(), 'stacks-')));
try {
  // A new path each time, or npm would take the last run's package for this one.
  const tarball = await pack(mkdtempSync(join(work, 'packed-')));
  const context = { tarball, project: await createProject(join(work, 'project'), tarball) };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, () => tryStacks(context)));
} finally {
  if (!values.in) rmSync(work, { recursive: true, force: true });
}
