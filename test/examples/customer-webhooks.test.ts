import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test('the example delivers signed webhooks, tries later, and stops at a 410 or a private address', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', 'examples/customer-webhooks.ts'], {
    timeout: 55_000,
  });

  expect(stdout).toContain('steady: delivered on try 1.');
  expect(stdout).toContain('deploying: delivered on try 3.');
  expect(stdout).toMatch(/gone: dead on try 1\..*410/);
  expect(stdout).toMatch(/prying: dead on try 1\..*public/);
  expect(stdout).toContain('deploying got 3 with a good signature, under the id invoice-7-deploying.');
  expect(stdout).toContain('flaky got 2 with a good signature, under the id invoice-7-flaky.');
});
