import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test('the demo meets every failure, and delivers each deliverable order once', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', 'examples/outage-demo.ts'], {
    timeout: 55_000,
  });

  expect(stdout).toMatch(/ECONNREFUSED +unavailable +wait \d+ ms/);
  expect(stdout).toMatch(/429 +throttled +wait 1\d{3} ms/);
  expect(stdout).toMatch(/503 +unavailable/);
  expect(stdout).toMatch(/uncertain +stop: unsafe[^]*Order 5: sent, as search confirmed/);
  expect(stdout).toMatch(/breaker open[^]*CircuitOpenError[^]*breaker closed/);
  expect(stdout).toContain('Postmark counts 8 sent');
  expect(stdout).toMatch(/kill -9, after Postmark took Order 10[^]*Order 10: unknown[^]*Order 10: delivered/);
  expect(stdout).toMatch(/delivered: +11\n +not delivered: +1\n +delivered twice: +0\n +reported wrongly: 0/);
});
