import { statSync, type Stats } from 'node:fs';
import { dirname, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidOption } from '../../policy/errors/classes.js';

export interface SaveTarget {
  readonly path: string;
  readonly isFolder: boolean;
}

export function readSaveTarget(to: string | URL): SaveTarget {
  const given = to instanceof URL ? fileURLToPath(to) : to;
  const path = resolve(given);
  if (look(statSync, path)?.isDirectory()) return { path, isFolder: true };
  const folder = given.endsWith(sep) || given.endsWith('/') ? path : dirname(path);
  if (!look(statSync, folder)?.isDirectory()) throw invalidOption('to', `the folder ${folder} does not exist`);
  return { path, isFolder: false };
}

export function look(stat: (path: string) => Stats, path: string): Stats | undefined {
  try {
    return stat(path);
  } catch {
    return undefined;
  }
}
