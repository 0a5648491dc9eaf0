// `npm run bench:released`: the healthy path of this checkout beside that of a released commit, in one run.
import { median, machine, publish, targets } from './lib/figures.js';
import { buildRelease } from './lib/release.js';
import { measureThroughput } from './lib/throughput.js';

const release = '39c3c4b';
/** Two runs of the same code differ by about this much. */
const noise = 0.03;
const names = ['got-through on got', 'got-through on undici'];

const samples = await measureThroughput([...names, ...names.map((name) => `released ${name}`)], buildRelease(release));
const rows = names.map((name) => {
  const ratios = ['get', 'post'].map((verb) =>
    median(
      samples[name][verb].map(({ perSecond }, round) => perSecond / samples[`released ${name}`][verb][round].perSecond),
    ),
  );
  const measured = `GET ${ratios.map((ratio) => `${ratio.toFixed(2)}×`).join(', POST ')}`;
  return [`${name}, over ${release}`, `${1 - noise}× or more`, measured, Math.min(...ratios) >= 1 - noise];
});
await publish('released', `Measured on ${machine}.\n\n${targets(rows)}`);
