// Our copy of zod. A schema's methods keep alive whatever they name, so those that we never call are left out here.
import { readdirSync, readFileSync } from 'node:fs';
import ts from 'typescript';
import { shipped } from './bundle.mjs';
import { root } from './entries.mjs';

const textOf = (folder, ending) =>
  readdirSync(root + folder, { recursive: true })
    .filter((name) => name.endsWith(ending) && !name.includes('json-schema'))
    .map((name) => readFileSync(`${root}${folder}/${name}`, 'utf8'))
    .join('\n');

const ours = textOf('src', '.ts');
const zods = textOf('node_modules/zod/v4/core', '.js') + textOf('node_modules/zod/v4/classic', 'schemas.js');

/** Such as `z.string().ipv6()`. A method stays if its name is called on anything at all, but one of zod's modules. */
function isUnusedMethod(node) {
  if (!ts.isMethodDeclaration(node) || node.parent.parent.expression?.getText() !== 'core.$constructor') return false;
  const call = `.${node.name.text}(`;
  const byZod = new RegExp(`(?<!\\b(?:checks|core|parse|regexes|util))\\.${node.name.text}\\(`);
  return !ours.includes(call) && !byZod.test(zods);
}

/** The JSON Schema of policy files is made during the build, by the whole of zod. */
function isForJsonSchema(node) {
  if (ts.isExpressionStatement(node)) return node.getText().startsWith('inst._zod.processJSONSchema =');
  const name = ts.isObjectLiteralElement(node) && node.name?.text;
  return name === 'toJSONSchema' || name === 'jsonSchema';
}

/** It serves schemas that refer to themselves, and zod/mini does without it too. */
const isForMemoizer = (node) => ts.isExpressionStatement(node) && node.getText() === '_ensureDefaultMemoizer();';

function withoutUnused(code) {
  const file = ts.createSourceFile('schemas.js', code, ts.ScriptTarget.Latest, true);
  let kept = '';
  let from = 0;
  (function visit(node) {
    if (![isUnusedMethod, isForJsonSchema, isForMemoizer].some((test) => test(node)))
      return void ts.forEachChild(node, visit);
    kept += code.slice(from, node.getStart());
    from = node.end + (code[node.end] === ',' ? 1 : 0);
  })(file);
  return kept + code.slice(from);
}

/** Copies of zod share settings and helpers through globals, and ours must not plant its own in the user's. */
function withoutGlobals(code) {
  if (!code.includes('__zod_global')) return code;
  return `import { zodGlobals } from ${JSON.stringify(shipped('zod-globals.js'))};\n${code.replaceAll('globalThis', 'zodGlobals')}`;
}

/** esbuild keeps all of a namespace that reaches it by a re-export. */
const withUtilDirect = (code) =>
  code
    .replace('import { util } from "../core/index.js";', 'import * as util from "../core/util.js";')
    .replaceAll('core.util.', 'util.');

export const trimZod = {
  name: 'trim-zod',
  setup: (bundler) =>
    bundler.onLoad({ filter: /node_modules[\\/]zod[\\/].*\.js$/ }, ({ path }) => {
      const code = withoutGlobals(readFileSync(path, 'utf8'));
      return { contents: /classic[\\/]schemas\.js$/.test(path) ? withoutUnused(withUtilDirect(code)) : code };
    }),
};
