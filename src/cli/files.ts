import { createReadStream } from 'node:fs';
import { access, constants, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { getSystemErrorMap } from 'node:util';
import { OptionsError } from '../policy/errors/classes.js';
import { parsePolicy } from '../policy/options/policy-file.js';
import { UserError } from './user-error.js';

export type Policy = ReturnType<typeof parsePolicy>;

const largestPolicy = 1_000_000;
const mostFaults = 10;
const longestPath = 100;

export async function readPolicy(file: string): Promise<Policy> {
  // A stream, since a pipe has no size to ask for.
  const bytes = await buffer(createReadStream(file, { end: largestPolicy })).catch((error: unknown) => {
    throw new UserError(`Cannot read ${file}: ${causeOf(error, 'there is no such file')}.`);
  });
  if (bytes.length > largestPolicy) throw new UserError(`${file} is not a policy: it is over 1 MB.`);
  try {
    return parsePolicy(bytes);
  } catch (error) {
    if (!(error instanceof OptionsError)) throw error;
    const faults = error.issues.slice(0, mostFaults).map(describeFault);
    if (error.issues.length > mostFaults) faults.push(`and ${error.issues.length - mostFaults} more`);
    throw new UserError([`${file} is not a valid policy.`, ...faults.map((fault) => `  ${fault}`)]);
  }
}

function describeFault({ path, message }: OptionsError['issues'][number]): string {
  if (path === '') return message;
  return `${path.length > longestPath ? `${path.slice(0, longestPath)}…` : path}: ${message}`;
}

/** Finds what it can before the simulation, so that nobody waits for an error. */
export async function checkDestination(out: string, policyFile: string | undefined): Promise<void> {
  const [existing, policy] = await Promise.all(
    [out, policyFile].map((path) => stat(path ?? '').catch(() => undefined)),
  );
  if (existing?.isDirectory()) throw cannotWrite(out, { code: 'EISDIR' });
  if (existing?.isFile() && existing.ino === policy?.ino && existing.dev === policy.dev)
    throw new UserError(`Cannot write ${out}: it is the policy file.`);
  await access(existing ? out : `${dirname(out)}/`, constants.W_OK).catch((error: unknown) => {
    throw cannotWrite(out, error);
  });
}

export async function writeReport(out: string, page: string): Promise<void> {
  await writeFile(out, page).catch((error: unknown) => {
    throw cannotWrite(out, error);
  });
}

function cannotWrite(out: string, error: unknown): UserError {
  return new UserError(`Cannot write ${out}: ${causeOf(error, 'its folder does not exist')}.`);
}

function causeOf(error: unknown, ifMissing: string): string {
  const { code, errno = 0, message } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') return ifMissing;
  return code === 'EISDIR' ? 'it is a folder' : (getSystemErrorMap().get(errno)?.[1] ?? message);
}
