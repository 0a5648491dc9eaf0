// Type-checks every TypeScript block of the README and docs, each as a module of its own, and the examples.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';

const list = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);

const blocks = new Map();
for (const page of ['README.md', ...list('docs', '.md')]) {
  const text = readFileSync(page, 'utf8');
  for (const { 1: code, index } of text.matchAll(/^```(?:ts|typescript)\n(.*?)^```/gms)) {
    // Blank lines in front make an error's line number that of the page.
    const line = text.slice(0, index).split('\n').length;
    blocks.set(resolve(`${page}.${line}.ts`), `${'\n'.repeat(line)}${code}export {};`);
  }
}

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const options = { ...ts.parseJsonConfigFileContent(config, ts.sys, '.').options, rootDir: '.', declaration: false };
const host = ts.createCompilerHost(options);
host.readFile = (path) => blocks.get(resolve(path)) ?? ts.sys.readFile(path);
const problems = ts.getPreEmitDiagnostics(
  ts.createProgram([...blocks.keys(), ...list('examples', '.ts')], options, host),
);

console.log(ts.formatDiagnostics(problems, host) || `${blocks.size} blocks and the examples type-check.`);
process.exitCode = problems.length > 0 || blocks.size === 0 ? 1 : 0;
