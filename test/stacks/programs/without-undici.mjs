import assert from 'node:assert/strict';
import { entries } from '../entries-without-undici.mjs';
import scenario from '../scenario.cjs';

const passed = await scenario.run(
  { ...entries, 'got-through/undici': { undiciTransport: null } },
  process.argv.slice(2),
);
assert.ok(!('require' in globalThis), 'A global require is left.');
console.log(passed);
