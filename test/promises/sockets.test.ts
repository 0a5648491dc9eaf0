import { undiciTransport } from 'got-through/undici';
import { describe } from 'vitest';
import { playOnSockets } from './play.js';
import { holdTo } from './property.js';
import { safety } from './safety.js';
import { scenarios } from './scenarios.js';

describe.each([
  ['got', undefined],
  ['undici', undiciTransport()],
])('on %s', (_name, transport) => {
  const play = (scenario) => playOnSockets(scenario, transport);
  holdTo(safety, { scenarios: scenarios({ exact: false }), play, runs: 100, together: 6 });
});
