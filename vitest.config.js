import { availableParallelism } from 'node:os';
import { defaultExclude, defineConfig } from 'vitest/config';
import { entries, root } from './scripts/build/entries.mjs';
import { publicApiTests } from './scripts/public-api-tests.mjs';

const exactly = (name) => new RegExp(`^${name}$`);
const srcFolder = { find: '#src', replacement: `${root}src` };

const onSource = {
  resolve: {
    alias: [...entries.map(({ name, source }) => ({ find: exactly(name), replacement: root + source })), srcFolder],
  },
};

/** Node loads dist/ itself, as it does for a user. A test may name an entry point by the package's name, or by its source. */
const onBuild = {
  resolve: {
    alias: [
      ...entries.map(({ name, stem }) => ({
        find: exactly(`(?:${name}|#src/${stem}\\.js)`),
        replacement: `${root}dist/${stem}.js`,
      })),
      srcFolder,
    ],
  },
  test: { server: { deps: { external: [/\/dist\//] } } },
};

/** The client's tests run once on each transport. nock sees only got. */
const transports = [
  { name: 'got', include: ['test/**/*.test.ts'], exclude: [] },
  { name: 'undici', include: ['test/client/**/*.test.ts'], exclude: ['**/nock.test.ts'], env: { TRANSPORT: 'undici' } },
];

/** One dot for each file that has run. The `minimal` reporter adds the failures and the totals. */
const progress = {
  onTestModuleEnd: () => void process.stdout.write('.'),
  onTestRunEnd: () => void process.stdout.write('\n'),
};

// With `--mode built`, the tests that use only the public API run against dist/, and the others on the source.
export default defineConfig(async ({ mode }) => {
  const { onlyPublic, others } = mode === 'built' ? await publicApiTests() : { onlyPublic: [], others: [] };
  const project = ({ resolve, test }, transport, name, left) => ({
    extends: true,
    resolve,
    test: { ...test, ...transport, name, exclude: [...defaultExclude, ...transport.exclude, ...left] },
  });
  return {
    test: {
      reporters: [progress, 'minimal'],
      // These limits guard against a hang; they are no measure of speed.
      testTimeout: 60_000,
      hookTimeout: 60_000,
      // Many tests wait on sockets, so even two cores have room for two files at once.
      maxWorkers: Math.max(2, availableParallelism() - 1),
      projects: transports.flatMap((transport) => [
        project(onSource, transport, transport.name, onlyPublic),
        ...(mode === 'built' ? [project(onBuild, transport, `${transport.name}, built`, others)] : []),
      ]),
    },
  };
});
