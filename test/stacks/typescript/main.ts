import { deepStrictEqual } from 'node:assert';
import { retriedCall } from './call.js';
import { entries } from './entries.js';

retriedCall().then((result) => {
  deepStrictEqual(result, { ok: true, attempts: 2 });
  deepStrictEqual(Object.keys(entries), Object.keys(JSON.parse(process.env.EXPECTED_EXPORTS as string)));
  console.log('The scenario passed.');
});
