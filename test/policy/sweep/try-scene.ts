import { optionsFor } from '#src/cli/simulator/compare.js';
import { noRetries, plainRetries, play } from '#src/cli/simulator/play.js';
import { seededRandom } from '#src/cli/simulator/virtual-clock.js';
import { cases } from './cases.js';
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

async function claimsOfCase(scene, seed, policy) {
  return scene.figures(await play(scene, { ...optionsFor(scene, policy), ...scene.options }, seed));
}

async function claimsOfDrawn(scene, seed, policy) {
  const run = (options) => play(scene, { ...scene.options, ...options }, seed);
  const runs = { ours: await run(policy), none: await run(noRetries), plain: await run(plainRetries) };
  return scene.claims(runs).map(([claim, ...figures]) => [`Promise ${claim}`, ...figures]);
}

/** Plays a case, or the scene that the seed draws from a family, and returns a line for each claim that does not hold. */
export async function brokenClaims(name, seed, policy = {}) {
  const scene = cases[name] ?? drawScene(name, seed);
  const claims = await (scene.figures ? claimsOfCase : claimsOfDrawn)(scene, seed, policy);
  return claims
    .filter(([, figure, bound]) => !(figure <= bound))
    .map(
      ([claim, figure, bound]) =>
        `${claim} (${Math.round(figure)} > ${Math.round(bound)}), seed ${seed}: ${JSON.stringify(scene)}`,
    );
}
