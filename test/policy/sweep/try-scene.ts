import { noRetries, plainRetries, play } from '#src/cli/simulator/play.js';
import { seededRandom } from '#src/cli/simulator/virtual-clock.js';
import { everyday } from './everyday.js';
import { storms } from './storms.js';

export const families = { ...storms, ...everyday };

export function drawScene(family, seed) {
  const random = seededRandom(seed * 100 + Object.keys(families).indexOf(family));
  return families[family]({
    pick: (...choices) => choices[Math.floor(random() * choices.length)],
    // Even on a scale of ratios, so that small values come up as often as large ones.
    between: (least, most) => Math.round(least * (most / least) ** random()),
    share: (least, most) => Number((least + (most - least) * random()).toFixed(2)),
  });
}

/** Plays the scene that the seed draws, and returns a line for each claim that does not hold. */
export async function brokenClaims(family, seed, policy = {}) {
  const scene = drawScene(family, seed);
  const run = (options) => play(scene, { ...scene.options, ...options }, seed);
  const runs = { ours: await run(policy), none: await run(noRetries), plain: await run(plainRetries) };
  return scene
    .claims(runs)
    .filter(([, figure, bound]) => !(figure <= bound))
    .map(
      ([claim, figure, bound]) =>
        `Promise ${claim} (${Math.round(figure)} > ${Math.round(bound)}), seed ${seed}: ${JSON.stringify(scene)}`,
    );
}
