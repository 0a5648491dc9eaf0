import ts from 'typescript';
import { expect, test } from 'vitest';

test("the types take the official SDK's arguments, and catch the mistakes in the fixture", () => {
  const fixture = 'test/adapters/postmark/types.fixture.ts';
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const program = ts.createProgram([fixture], { ...options, rootDir: undefined });
  const faults = program
    .getSemanticDiagnostics(program.getSourceFile(fixture))
    .map(({ file, start, messageText }) => [
      file.getLineAndCharacterOfPosition(start).line + 1,
      ts.flattenDiagnosticMessageText(messageText, ' '),
    ]);
  expect(faults).toEqual([]);
});
