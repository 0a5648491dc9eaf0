import { parseArgs } from 'node:util';
import { misuse } from './user-error.js';

export const usage = `Usage:
  got-through explain [policy.json]
  got-through simulate [policy.json] --out report.html
  got-through outbox status --store STORE
  got-through outbox list --store STORE [--state STATE] [--limit N] [--after ID] [--data]
  got-through outbox resolve ID delivered|resend|dead --store STORE
  got-through outbox sql [--schema NAME]

Commands:
  explain    Says in words what a policy will do.
  simulate   Runs a policy against simulated trouble, beside no retries and plain
             retries, and writes a page of plots. It sends no request.
  outbox     Counts or lists an outbox's items, decides on one that is unknown or
             dead, or prints the SQL of its tables. It makes and alters no table.

With no file, explain and simulate take the default policy.

Options:
  -o, --out FILE   Where simulate writes its page
  --store STORE    The path of an SQLite file, or a postgres:// URL
  --schema NAME    The Postgres schema of the outbox
  --state STATE    pending, sending, delivered, dead or unknown. Default: all
  --limit N        How many items to list. Default: 100
  --after ID       Lists the items that were added after this one
  --data           Shows each item's data and result
  --json           Prints JSON in place of a table
  -h, --help       Prints this text
  -v, --version    Prints the version`;

export type Request =
  | { readonly command: 'help' }
  | { readonly command: 'version' }
  | { readonly command: 'outbox' }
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
  if (args[0] === 'outbox') return { command: 'outbox' };
  if (args.includes('outbox') && command !== 'explain' && command !== 'simulate')
    throw misuse('outbox comes first, before its options.');
  for (const token of tokens) {
    if (token.kind === 'option' && !Object.hasOwn(options, token.name))
      throw misuse(`Unknown option ${token.rawName}.`);
  }
  if (command !== 'explain' && command !== 'simulate')
    throw misuse(
      `${command === undefined ? 'No command' : `Unknown command "${command}"`}: expected explain, simulate or outbox.`,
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
