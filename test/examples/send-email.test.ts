import { execFile } from 'node:child_process';
import { expect, test } from 'vitest';
import { startFake } from '../adapters/postmark/support.js';

/** Always given the fake's URL, so that the example cannot reach the real service. */
function run(fake, token, ...args) {
  const env = { ...process.env, POSTMARK_SERVER_TOKEN: token, POSTMARK_BASE_URL: fake.url };
  const command = ['--import', 'tsx', 'examples/send-email.ts', ...args];
  return new Promise<{ code: unknown; output: string }>((resolve) =>
    execFile(process.execPath, command, { env, timeout: 55_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, output: stdout + stderr }),
    ),
  );
}

test('sends one email, prints its id and exits by itself', async () => {
  const fake = await startFake();
  const { code, output } = await run(fake, 'token', 'shop@example.com', 'ada@example.com');
  expect(code).toBe(0);
  expect(fake.deliveries).toMatchObject([{ From: 'shop@example.com', To: 'ada@example.com' }]);
  expect(output).toContain(fake.deliveries[0].MessageID);
});

test("prints Postmark's reason for a refusal", async () => {
  const fake = await startFake({ serverToken: 'right' });
  const { code, output } = await run(fake, 'wrong', 'shop@example.com', 'ada@example.com');
  expect(code).toBe(1);
  expect(output).toContain('Postmark says: Bad or missing server token.');
});

test('prints its usage when the token is missing', async () => {
  const fake = await startFake();
  const { code, output } = await run(fake, '', 'shop@example.com', 'ada@example.com');
  expect([code, fake.requests.length]).toEqual([2, 0]);
  expect(output).toContain('Usage:');
});
