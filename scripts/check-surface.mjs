// Compares the public surface in dist/ with public-api.txt, or with `--write` records it. The surface is what each
// entry point exports, and every type of ours that those exports reach.
import { readFileSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import ts from 'typescript';

const record = 'public-api.txt';
const { name: packageName, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports).filter(([, { types }]) => types);
const program = ts.createProgram(
  entries.map(([, { types }]) => resolve(types)),
  { module: ts.ModuleKind.NodeNext, types: ['node'] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });
const declarations = new Map();

function reach(symbol) {
  const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  for (const node of target.declarations ?? []) {
    const file = node.getSourceFile();
    const path = relative('.', file.fileName);
    if (/node_modules\/(@types\/)?(got|p-retry|opossum|undici|pg|libsql)\//.test(path))
      throw new Error(`The public types show ${target.name} from ${path}.`);
    const isTopLevel = node.parent === file || ts.isVariableDeclaration(node);
    if (!path.startsWith('dist') || !isTopLevel || declarations.has(node)) continue;
    const text = printer.printNode(ts.EmitHint.Unspecified, node, file);
    declarations.set(
      node,
      text
        .replace(/^(export )?(declare )?/, '')
        .replace(/import\("[^"]+"\)\./g, '')
        .replace(/^( {4})+/gm, (indent) => ' '.repeat(indent.length / 2)),
    );
    visit(node);
  }
}

function visit(node) {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol) reach(symbol);
  ts.forEachChild(node, visit);
}

const lists = entries.map(([subpath, { types }]) => {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(resolve(types))));
  symbols.forEach(reach);
  return `# ${packageName}${subpath.slice(1)}\n${symbols
    .map(({ name }) => name)
    .sort()
    .join('\n')}`;
});
const isPostmark = (node) => node.getSourceFile().fileName.includes('/adapters/postmark/');
const part = (postmark) =>
  [...declarations].flatMap(([node, text]) => (isPostmark(node) === postmark ? text : [])).sort();
// Postmark's types come from zod schemas, and would take thousands of lines if they were spread out.
const compact = (text) => text.replace(/\n {4,}/g, ' ');
const surface = `${[...lists, '# Declarations', ...part(false), '# Declarations for Postmark', ...part(true).map(compact)].join('\n\n')}\n`;

if (process.argv.includes('--write')) writeFileSync(record, surface);
else if (readFileSync(record, 'utf8') === surface) console.log(`The public surface matches ${record}.`);
else
  throw new Error(
    'The public surface has changed. If no released program can break, run `npm run surface -- --write`.',
  );
