import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { alias: { '#src': fileURLToPath(new URL('src', import.meta.url)) } },
  // The limit is a guard against a hang, not a measure of speed.
  test: { include: ['test/**/*.test.ts'], testTimeout: 60_000, hookTimeout: 60_000 },
});
