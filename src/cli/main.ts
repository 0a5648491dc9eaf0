#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { explainPolicy } from '../client/options/explain.js';
import { readArguments, usage } from './arguments.js';
import { checkDestination, readPolicy, writeReport } from './files.js';
import { runOutbox } from './outbox/command.js';
import { UserError, printable } from './user-error.js';
import { renderPage } from './report/page.js';
import { renderSummary } from './report/summary.js';
import { compare } from './simulator/compare.js';

async function run(words: string[]): Promise<string> {
  const request = readArguments(words);
  if (request.command === 'help') return usage;
  if (request.command === 'version') return version();
  if (request.command === 'outbox') return runOutbox(words.slice(1));
  const policy = request.file === undefined ? {} : await readPolicy(request.file);
  if (request.command === 'explain') return explainPolicy(policy);

  await checkDestination(request.out, request.file);
  const comparisons = await withoutStacks(() => compare(policy));
  const name = request.file === undefined ? 'the default policy' : printable(basename(request.file));
  await writeReport(request.out, renderPage({ name, words: explainPolicy(policy), version: version(), comparisons }));
  return `${renderSummary(comparisons)}\n\nThe plots are in ${printable(request.out)}`;
}

function version(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** Thousands of simulated calls fail, and nobody reads their stacks. */
function withoutStacks<Result>(work: () => Promise<Result>): Promise<Result> {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  return work().finally(() => (Error.stackTraceLimit = stackTraceLimit));
}

try {
  console.log(await run(process.argv.slice(2)));
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(`got-through: ${error.message}`);
  process.exitCode = error.exitCode;
}
