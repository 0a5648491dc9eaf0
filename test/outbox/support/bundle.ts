import { join } from 'node:path';
import { build } from 'esbuild';
import { scratch } from '../../support/servers.js';

/** A program as one file, which starts fast. It lies outside the project, so it finds libsql only by NODE_PATH. */
export async function bundle(entry) {
  const outfile = join(scratch(), 'program.cjs');
  const supported = { 'dynamic-import': false };
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: 'node',
    external: ['libsql'],
    supported,
    logLevel: 'error',
  });
  return outfile;
}
