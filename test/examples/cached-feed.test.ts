import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, serve } from '../support/servers.js';

function run(...args) {
  const command = ['--import', 'tsx', 'examples/cached-feed.ts', ...args];
  return new Promise<{ code: unknown; output: string }>((resolve) =>
    execFile(process.execPath, command, { timeout: 55_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, output: stdout + stderr }),
    ),
  );
}

test('the demo asks the server only when it must, and keeps the newest feed when the server is gone', async () => {
  const { code, output } = await run();
  expect(output.match(/(?<=^ {2}).+/gm)).toEqual([
    'miss: Version 1 is out  (requests served: 1)',
    'hit: Version 1 is out  (requests served: 1)',
    'revalidated: Version 1 is out  (requests served: 2)',
    'miss: Version 1 is out, Version 2 is out  (requests served: 3)',
    'stale: Version 1 is out, Version 2 is out  (requests served: 3)',
    'hit: Version 1 is out, Version 2 is out  (requests served: 3)',
  ]);
  expect(code).toBe(0);
});

test('an expired feed outlives both its server and the process that fetched it', async () => {
  const server = await serve([{ body: { items: [{ title: 'News' }] } }]);
  const file = join(scratch(), 'cache.json');
  expect(await run(server.url, file)).toEqual({ code: 0, output: 'miss: News\n' });

  await server.down();
  const twoDaysEarlier = (time) => String(Number(time) - 2 * 86_400_000);
  writeFileSync(file, readFileSync(file, 'utf8').replace(/(?<=storedAt\W+)\d+/, twoDaysEarlier));
  expect(await run(server.url, file)).toEqual({ code: 0, output: 'stale: News\n' });
});

test('with nothing in the file, an outage is an error', async () => {
  const server = await serve([503]);
  const { code, output } = await run(server.url, join(scratch(), 'cache.json'));
  expect(code).toBe(1);
  expect(output).toContain('503 Service Unavailable');
});
