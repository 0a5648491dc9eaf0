import { resolve } from 'node:path';
import { invalidOption } from '../../policy/errors/classes.js';

/** Node 20 cuts a longer path short, and would connect to whatever is there. */
const mostBytes = process.platform === 'win32' ? Infinity : process.platform === 'linux' ? 107 : 103;

/** Makes the path absolute, so that it names one socket in every process. One that begins with NUL is no file's. */
export function readSocketPath(given: string): string {
  if (/^[a-z+]+:\/\//i.test(given))
    throw invalidOption('socketPath', "expected a path, such as '/var/run/docker.sock', and not a URL");
  const path = given.startsWith('\0') ? given : resolve(given);
  if (Buffer.byteLength(path) > mostBytes)
    throw invalidOption('socketPath', `is longer in full than the ${mostBytes} bytes that the system allows`);
  return path;
}
