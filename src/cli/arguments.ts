import { parseArgs } from 'node:util';
import { UserError } from './user-error.js';

export const usage = `Usage:
  got-through explain [policy.json]
  got-through simulate [policy.json] --out report.html

Commands:
  explain    Says in words what a policy will do.
  simulate   Runs a policy against simulated trouble, beside no retries and plain
             retries, and writes a page of plots. It sends no request.

With no file, both take the default policy.

Options:
  -o, --out FILE   Where simulate writes its page
  -h, --help       Prints this text
  -v, --version    Prints the version`;

export type Request =
  | { readonly command: 'help' }
  | { readonly command: 'version' }
  | { readonly command: 'explain'; readonly file: string | undefined }
  | { readonly command: 'simulate'; readonly file: string | undefined; readonly out: string };

const options = {
  out: { type: 'string', short: 'o' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

export function readArguments(args: string[]): Request {
  // Strict parsing would refuse in words of its own, which advise on positional arguments.
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const [command, file, extra] = positionals;
  if (values.help || command === 'help') return { command: 'help' };
  if (values.version) return { command: 'version' };
  for (const token of tokens) {
    if (token.kind === 'option' && !Object.hasOwn(options, token.name))
      throw misuse(`Unknown option ${token.rawName}.`);
  }
  if (command !== 'explain' && command !== 'simulate')
    throw misuse(
      `${command === undefined ? 'No command' : `Unknown command "${command}"`}: expected explain or simulate.`,
    );
  if (extra !== undefined) throw misuse(`Unexpected argument "${extra}": ${command} takes one policy file at most.`);
  if (file === '') throw misuse("The policy file's name is empty.");

  const { out } = values;
  if (command === 'explain') {
    if (out !== undefined) throw misuse('Only simulate takes --out.');
    return { command, file };
  }
  if (typeof out !== 'string' || out === '' || out.startsWith('-'))
    throw misuse('simulate needs a file for its page, as in --out report.html.');
  return { command, file, out };
}

function misuse(cause: string): UserError {
  return new UserError([cause, 'See got-through --help.'], 2);
}
