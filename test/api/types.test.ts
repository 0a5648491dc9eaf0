import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

it('infers the types of an API, and says plainly what is wrong with a call', () => {
  const path = resolve('test/api/types.fixture.ts');
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const program = ts.createProgram([path], { ...options, rootDir: undefined });
  const file = program.getSourceFile(path);
  const found = program.getSemanticDiagnostics(file).map(({ start, messageText }) => ({
    line: file.getLineAndCharacterOfPosition(start).line,
    message: ts.flattenDiagnosticMessageText(messageText, ' '),
  }));
  const expected = readFileSync(path, 'utf8')
    .split('\n')
    .flatMap((text, line) =>
      text.startsWith('// Error: ') ? { line: line + 1, message: expect.stringContaining(text.slice(10)) } : [],
    );
  expect(found).toEqual(expected);
  expect(found.filter(({ message }) => message.length > 400)).toEqual([]);
});
