// Shows that the properties can fail: runs them against released commits, whose faults are known.
// Exits 0 only if each sort of fault is found there.
import { fileURLToPath } from 'node:url';
import { startVitest } from 'vitest/node';
import { buildRelease } from '../bench/lib/release.js';

/** For each release, its sorts of fault, and the properties that must all find one. */
const releases = [
  {
    release: '4c6126c',
    tests: 'test/promises/*.test.ts',
    expected: {
      "One caller's data reaches another": [
        'no reply reaches a caller with another identity',
        'a call sends the body that it was given, whatever the caller then changes',
        "listeners run in their own call's async context",
      ],
      'A write is repeated, or wrongly said to have had no effect': [
        'a write that may have happened is never repeated, unless with its key',
        'every error says whether the server may have acted, and why retrying stopped',
      ],
      "The server's wait is lost": [
        'no retry goes out earlier than the server asked',
        'a spent quota holds back every call of its credential',
        'an error tells all that is left of the wait',
      ],
      'A call hangs, or one slow thing fails the rest': [
        'every call ends by its deadline, or at once on abort',
        'one slow thing does not fail the other calls',
        'calls that cannot be served in time are refused, not left in doubt',
      ],
    },
  },
  {
    release: '39c3c4b',
    tests: 'test/outbox/fates.test.ts',
    expected: {
      "An item's fate is misjudged": ['says of each item only what the server did, and does nothing unsafe twice'],
    },
  },
];

const root = fileURLToPath(new URL('..', import.meta.url));
const named = releases.filter(({ release }) => process.argv.includes(release));
let missed = 0;
for (const each of named.length > 0 ? named : releases) await check(each);
process.exitCode = missed > 0 ? 1 : 0;

async function check({ release, tests, expected }) {
  const built = `${buildRelease(release)}/dist`;
  const alias = [
    { find: '#src', replacement: `${root}src` },
    { find: /^got-through\/outbox$/, replacement: `${built}/outbox/index.js` },
    { find: /^got-through\/policies$/, replacement: `${built}/adapters/policies.js` },
    { find: /^got-through$/, replacement: `${built}/index.js` },
    { find: /^got-through\/undici$/, replacement: `${built}/client/transport/undici.js` },
  ];
  const options = {
    root,
    config: false,
    watch: false,
    include: [tests],
    env: { PROPERTY_RELEASE: release },
    reporters: [{}],
    hookTimeout: 60_000,
  };
  const vitest = await startVitest('test', [], options, { resolve: { alias } });
  const modules = vitest.state.getTestModules();
  await vitest.close();

  // Only a breach counts. A test that failed to run has found nothing.
  const breaches = modules
    .flatMap((module) => [...module.children.allTests('failed')])
    .map((test) => ({ test, message: test.result().errors[0].message }))
    .filter(({ message }) => message.startsWith('Breached'));
  for (const suite of modules.flatMap((module) => [module, ...module.children.allSuites()]))
    for (const { message } of suite.errors()) console.error(message);

  for (const [sort, properties] of Object.entries(expected)) {
    console.log(`\n${sort}`);
    for (const property of properties) {
      const found = breaches.filter(({ test }) => test.name === property);
      if (found.length === 0) missed++;
      console.log(`  ${found.length > 0 ? 'Fails' : 'DOES NOT FAIL'} on ${release}: ${property}`);
      for (const { test, message } of found) {
        const where = test.parent.name ?? 'on the fake clock';
        for (const line of message.split('\n\n')[0].split('\n').slice(1, 9)) console.log(`    ${line}, ${where}`);
      }
    }
  }
}
