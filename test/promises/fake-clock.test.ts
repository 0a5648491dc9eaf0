import { playOnFakeClock } from './play.js';
import { holdTo } from './property.js';
import { features, safety } from './safety.js';
import { scenarios } from './scenarios.js';
import { timing } from './timing.js';

holdTo(
  { ...safety, ...timing },
  { scenarios: scenarios({ exact: true }), play: playOnFakeClock, runs: 600, reaches: features },
);
