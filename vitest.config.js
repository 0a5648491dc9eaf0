import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const { paths } = JSON.parse(readFileSync(path('tsconfig.json'), 'utf8')).compilerOptions;
const entries = Object.entries(paths).map(([name, [file]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: path(file),
}));

export default defineConfig({
  resolve: { alias: [{ find: '#src', replacement: path('src') }, ...entries] },
  test: {
    // These limits guard against a hang; they are no measure of speed.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Many tests wait on sockets, so even two cores have room for two files at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // The client's tests run once on each transport. nock sees only got.
    projects: [
      { extends: true, test: { name: 'got', include: ['test/**/*.test.ts'] } },
      {
        extends: true,
        test: {
          name: 'undici',
          include: ['test/client/**/*.test.ts'],
          exclude: ['**/nock.test.ts'],
          env: { TRANSPORT: 'undici' },
        },
      },
    ],
  },
});
