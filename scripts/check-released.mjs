// Compiles and runs the frozen programs of test/released/ against the packed package.
//
//   node scripts/check-released.mjs           packs the package, and installs it in an empty folder
//   node scripts/check-released.mjs FOLDER    uses a folder in which the tarball is installed already
//
// A release is a folder test/released/<commit>/ with a SHA256SUMS. Its scenarios, which say what each program must do,
// are in test/released-harness/<commit>/. test/released-types/ has further programs, which are only compiled.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compile } from '../test/released-harness/compile.js';
import { findEdits, listFiles } from '../test/released-harness/manifest.js';
import { runPrograms } from '../test/released-harness/run-programs.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const frozen = join(root, 'test/released');

// What a user's project would install for itself. Ours are linked, so their versions are those of the lock file.
const companions = [
  '@nestjs/common',
  '@nestjs/core',
  '@opentelemetry/api',
  '@opentelemetry/sdk-trace-base',
  '@types/node',
  '@types/pg',
  'eventsource-parser',
  'keyv',
  'keyv-file',
  'libsql',
  'nock',
  'nodemailer',
  'openai',
  'pg',
  'pino',
  'postmark',
  'redis',
  'standardwebhooks',
  'stripe',
  'zod',
];

function install(folder) {
  const npm = (cwd, ...args) =>
    execFileSync('npm', [...args, '--silent'], { cwd, stdio: ['ignore', 'ignore', 'inherit'] });
  npm(root, 'pack', '--pack-destination', folder);
  const [tarball] = readdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  npm(folder, 'install', `./${tarball}`);
  return folder;
}

function createProject(project, installed) {
  cpSync(frozen, join(project, 'released'), { recursive: true });
  cpSync(join(root, 'test/released-types'), join(project, 'released/types'), { recursive: true });
  cpSync(join(root, 'test/released-harness'), join(project, 'harness'), { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  cpSync(join(installed, 'node_modules'), join(project, 'node_modules'), { recursive: true });
  for (const name of companions) {
    const link = join(project, 'node_modules', name);
    if (existsSync(link)) continue;
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), link);
  }
}

async function check(work) {
  const releases = readdirSync(frozen);
  if (releases.length === 0) return ['test/released/ holds no release.'];
  const edits = releases.flatMap((release) => findEdits(join(frozen, release)));
  if (edits.length > 0) return [...edits, 'Released programs are never edited. Change the library so that they pass.'];

  const installed = process.argv[2] ? realpathSync(process.argv[2]) : install(mkdtempSync(join(work, 'installed-')));
  const project = join(work, 'project');
  createProject(project, installed);

  const sources = listFiles(join(project, 'released')).filter((name) => name.endsWith('.ts'));
  const typeErrors = compile(
    project,
    sources.map((name) => join(project, 'released', name)),
  );
  if (typeErrors) return [typeErrors];
  console.log(`${sources.length} TypeScript files compiled.`);

  const problems = [];
  for (const release of releases) {
    const programs = listFiles(join(frozen, release)).filter((name) => /\.(ts|cjs)$/.test(name));
    const { passed, imported, unchanged, compiledOnly, failures } = await runPrograms(project, release, programs);
    console.log(
      `Release ${release}, ${programs.length} files: ${passed.length} ran and passed; ${imported.length} ran as part of those; ` +
        `${unchanged.length} are checked with an earlier release; ${failures.length} failed; ${compiledOnly.length} only compiled.`,
    );
    for (const line of compiledOnly) console.log(`  Only compiled: ${line}`);
    problems.push(...failures);
  }
  return problems;
}

const work = realpathSync(mkdtempSync(join(tmpdir(), 'released-')));
try {
  const problems = await check(work);
  for (const problem of problems) console.error(problem);
  process.exitCode = problems.length > 0 ? 1 : 0;
} finally {
  rmSync(work, { recursive: true, force: true });
}
