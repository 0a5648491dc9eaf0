import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

export const limits = { install: 1.2 * 12.6e6, jsonCall: 450e3 };

const total = (files) => files.reduce((sum, file) => sum + statSync(file).size, 0);

/** The bytes of all files that installing the tarball brings into an empty project. */
export async function installSize(empty, tarball) {
  await empty.run('npm', ['install', '--prefer-offline', tarball]);
  const found = readdirSync(empty.path('node_modules'), { recursive: true, withFileTypes: true });
  return total(found.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name)));
}

/** The bytes of a split, minified bundle that are loaded by the end of one JSON call. */
export async function jsonCallSize(project, esbuild) {
  const flags = ['--bundle', '--minify', '--splitting', '--platform=node', '--format=esm', '--out-extension:.js=.mjs'];
  await project.run(esbuild, ['programs/json-call.mjs', ...flags, '--outdir=out/json-call']);
  const { body, leaked, loaded } = JSON.parse(await project.run(process.execPath, ['out/json-call/json-call.mjs']));
  assert.deepEqual({ body, leaked }, { body: { ok: true }, leaked: false });
  assert.ok(loaded.length > 0 && loaded.every((url) => url.includes('/out/json-call/')), `It loaded ${loaded}.`);
  return total(loaded.map((url) => new URL(url)));
}
