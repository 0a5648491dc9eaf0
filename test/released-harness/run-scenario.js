// Runs the scenario of one compiled program: node run-scenario.js RELEASE PROGRAM
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const [release, name] = process.argv.slice(2);
const compiled = new URL(`../released/${release}/${name.replace(/\.ts$/, '.js')}`, import.meta.url);
let loads = 0;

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
 * Runs a block in this process. `globals` stand for what it declares. Many blocks only set a client up, so the
 * variables named in `expose` are exported from the compiled copy, for the scenario to use.
 */
async function load({ globals = {}, expose = [] } = {}) {
  Object.assign(globalThis, globals);
  const copy = new URL(`${compiled}.${++loads}.js`);
  writeFileSync(copy, `${readFileSync(compiled, 'utf8')}\nexport { ${expose.join(', ')} };\n`);
  let variables;
  const printed = await capture(async () => (variables = await import(copy)));
  return { ...variables, printed };
}

/** Runs a whole program as a command, and resolves to its output. It rejects unless the exit code is 0. */
async function execute({ args = [], env = {} } = {}) {
  const command = [...process.execArgv, fileURLToPath(compiled), ...args];
  const options = { env: { ...process.env, ...env }, timeout: 50_000 };
  return (await promisify(execFile)(process.execPath, command, options)).stdout;
}

const { scenarios } = await import(`./${release}/scenarios.js`);
if (!scenarios[name]) throw new Error(`${name} has no scenario in test/released-harness/${release}/.`);
await scenarios[name]({ load, execute, capture, folder: new URL('.', compiled) });
// A file, since a program may have closed stdout.
writeFileSync('passed', '');
