import { resolve } from 'node:path';
import { AccountClient, ServerClient } from 'postmark';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';

const methods = Object.entries({ Postmark: ServerClient, PostmarkAccount: AccountClient }).flatMap(([ours, Official]) =>
  Object.keys(Official.prototype)
    .filter((name) => name !== 'constructor')
    .map((name) => [`${ours}['${name}']`, `${Official.name}['${name}']`]),
);

const preamble = `import type { Postmark, PostmarkAccount } from 'got-through/postmark';
import type { AccountClient, ServerClient } from 'postmark';
type Method = (...args: any[]) => unknown;
type Result<Of extends Method> = Awaited<ReturnType<Of>>;
type Before<Args> = Args extends [callback?: unknown] ? [] : Required<Args> extends [...infer Rest, unknown] ? Rest : never;
/** An untyped result would be assignable to anything. */
type Typed<Type> = 0 extends 1 & Type ? unknown : [Type] extends [never] ? unknown : Type;
declare function make<Type>(): Type;
declare function is<Type extends object>(value: Type): void;`;

const checks = ([ours, official]) => [
  `is<Result<${official}>>(make<Typed<Result<${ours}>>>());`,
  `make<${ours}>()(...make<Before<Parameters<${official}>>>());`,
];
const mismatched = checks(["Postmark['getTemplates']", "ServerClient['getBounce']"]);

const generated = resolve('test/adapters/postmark/every-method.ts');
const source = [preamble, ...methods.flatMap(checks), ...mismatched].join('\n');

const fixture = resolve('test/adapters/postmark/types.fixture.ts');
let program;

beforeAll(() => {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => (resolve(path) === generated ? source : ts.sys.readFile(path));
  program = ts.createProgram(
    [generated, fixture],
    { ...options, rootDir: undefined, exactOptionalPropertyTypes: true },
    host,
  );
});

/** Each line that does not compile, with the reason. */
function faultsIn(path) {
  const file = program.getSourceFile(path);
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start, messageText }) => [
      file.text.split('\n')[file.getLineAndCharacterOfPosition(start).line],
      ts.flattenDiagnosticMessageText(messageText, ' '),
    ],
  );
}

test("all 85 methods take the official SDK's arguments and give its results, where a wrong pair does not", () => {
  expect(methods).toHaveLength(85);
  expect(faultsIn(generated)).toEqual(mismatched.map((line) => [line, expect.any(String)]));
});

test('the programs in the fixture compile, and its mistakes do not', () => {
  expect(faultsIn(fixture)).toEqual([]);
});
