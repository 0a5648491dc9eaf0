import ts from 'typescript';

// Not read from tsconfig.json: these are a user's settings, and must not move when ours do.
const settings = {
  target: 'es2023',
  lib: ['es2023', 'esnext.disposable'],
  module: 'nodenext',
  types: ['node'],
  strict: true,
  noUncheckedIndexedAccess: true,
  verbatimModuleSyntax: true,
  // NestJS injects by these.
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

/** Writes each file's JavaScript beside it. Returns the type errors as text, which is empty if there are none. */
export function compile(project, files) {
  const { options, errors } = ts.convertCompilerOptionsFromJson(settings, project);
  const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => project };
  const program = ts.createProgram(files, options, host);
  // The package's declarations are checked too, since a broken import in one would quietly turn a type into `any`.
  const checked = program
    .getSourceFiles()
    .filter(({ fileName }) => files.includes(fileName) || fileName.includes('/node_modules/got-through/dist/'));
  const problems = [
    ...errors,
    ...program.getOptionsDiagnostics(),
    ...checked.flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]),
  ];
  if (problems.length === 0) program.emit();
  return ts.formatDiagnostics(problems, host);
}
