// Runs the scenario of one compiled program: node run-scenario.js RELEASE PROGRAM
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const [release, name] = process.argv.slice(2);
const compiled = new URL(`../released/${release}/${name.replace(/\.ts$/, '.js')}`, import.meta.url);
let copies = 0;

/** Resolves to what was printed while `work` ran. */
async function capture(work) {
  let printed = '';
  const streams = [process.stdout, process.stderr];
  for (const stream of streams) {
    stream.write = (chunk) => {
      printed += chunk;
      return true;
    };
  }
  try {
    await work();
  } finally {
    for (const stream of streams) delete stream.write;
  }
  return printed;
}

/**
 * Writes a copy of the compiled program beside it, and returns its URL. `replace` maps a socket, port or file that the
 * program names to one of the scenario's own.
 */
function copyProgram(replace, ending = '') {
  let source = readFileSync(compiled, 'utf8');
  for (const [named, own] of Object.entries(replace)) {
    assert.ok(source.includes(named), `${name} does not name ${named}.`);
    source = source.replaceAll(named, own);
  }
  const copy = new URL(`${compiled}.${++copies}${extname(compiled.pathname)}`);
  writeFileSync(copy, `${source}\n${ending}\n`);
  return copy;
}

/**
 * Runs a block in this process. `globals` stand for what it declares. Many blocks only set a client up, so the
 * variables named in `expose` are exported from the compiled copy, for the scenario to use.
 */
async function load({ globals = {}, expose = [], replace = {} } = {}) {
  Object.assign(globalThis, globals);
  const copy = copyProgram(
    replace,
    `${name.endsWith('.cjs') ? 'module.exports =' : 'export'} { ${expose.join(', ')} };`,
  );
  let variables;
  const printed = await capture(async () => (variables = await import(copy)));
  return { ...variables, printed };
}

/** Runs a whole program as a command, and resolves to its output. It rejects unless the exit code is 0. */
async function execute({ args = [], env = {}, replace = {} } = {}) {
  const command = [...process.execArgv, fileURLToPath(copyProgram(replace)), ...args];
  const options = { env: { ...process.env, ...env }, timeout: 50_000 };
  return (await promisify(execFile)(process.execPath, command, options)).stdout;
}

const { scenarios } = await import(`./${release}/scenarios.js`);
if (!scenarios[name]) throw new Error(`${name} has no scenario in test/released-harness/${release}/.`);
await scenarios[name]({ load, execute, capture, folder: new URL('.', compiled) });
// A file, since a program may have closed stdout.
writeFileSync('passed', '');
