import { resolve } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

const program = `
  import { createOutbox, postmarkSender, sqliteStore, type Outbox } from 'got-through/outbox';
  import type { Postmark } from 'got-through/postmark';
  type Order = { id: number };
  declare const postmark: Postmark;
  const outbox = createOutbox({
    store: sqliteStore('outbox.db'),
    senders: {
      receipt: postmarkSender(postmark),
      charge: { send: (order: Order, { id, signal }) => [order, id.length, signal.aborted], find: (order, { id }) => order.id === id, safeFor: '1d' },
      ping: { send: () => 0 },
    },
  });
  export const general: Outbox = outbox;
  void outbox.add('charge', { id: 7 });
  void outbox.add('ping', null);
  void outbox.add('receipt', { From: 'a', To: 'b', TextBody: 'c' });
  void outbox.add('charge', { id: '7' }); // wrong
  void outbox.add('receipt', { id: 7 }); // wrong
  void outbox.add('refund', { id: 7 }); // wrong
`;

it("types add by each sender's data", () => {
  const name = resolve('src/program.ts');
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile('tsconfig.json', ts.sys.readFile).config,
    ts.sys,
    '.',
  );
  const host = { ...ts.createCompilerHost(options) };
  const { getSourceFile } = host;
  host.getSourceFile = (path, ...rest) =>
    path === name ? ts.createSourceFile(path, program, rest[0]) : getSourceFile(path, ...rest);
  const compiled = ts.createProgram([name], options, host);
  const faulty = compiled
    .getSemanticDiagnostics(compiled.getSourceFile(name))
    .map(({ file, start }) => file.getLineAndCharacterOfPosition(start).line);
  expect(faulty).toEqual(program.split('\n').flatMap((line, index) => (line.endsWith('// wrong') ? index : [])));
});
