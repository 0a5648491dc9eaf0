import fc from 'fast-check';
import { beforeAll, it } from 'vitest';

const seed = Number(process.env.PROPERTY_SEED ?? 20_261_220);
const shrinksFor = process.env.PROPERTY_RELEASE ? 0 : 10_000;

/**
 * Plays `runs` scenarios once, `together` at a time, and makes a test of each check. A check yields a sentence for
 * each breach in a play. Each of `reaches` must be true of some play, so that no check passes for want of cases.
 */
export function holdTo(checks, { scenarios, play, runs, together = 1, reaches = {} }) {
  const numRuns = Number(process.env.PROPERTY_RUNS ?? runs);
  const parameters = { seed, numRuns, unbiased: true };
  const breaches = new Map(Object.keys(checks).map((name) => [name, []]));
  const unreached = new Set(Object.keys(reaches));

  async function judge([index, scenario]) {
    const played = await play(scenario);
    for (const [name, check] of Object.entries(checks))
      for (const breach of new Set(check(played))) breaches.get(name).push({ index, scenario, breach });
    for (const name of unreached) if (reaches[name](played)) unreached.delete(name);
  }

  async function shrink(check, { index, scenario, breach }) {
    const property = fc.asyncProperty(
      scenarios,
      async (each) => [...check(await play(each))].includes(breach) === false,
    );
    const replay = { ...parameters, path: String(index), numRuns: 1, interruptAfterTimeLimit: shrinksFor };
    return (shrinksFor > 0 && (await fc.check(property, replay)).counterexample?.[0]) || scenario;
  }

  beforeAll(
    async () => {
      const cases = fc.sample(scenarios, parameters).entries();
      const playRest = async () => {
        for (const each of cases) await judge(each);
      };
      await Promise.all(Array.from({ length: together }, playRest));
    },
    60_000 + numRuns * 500,
  );

  for (const [name, check] of Object.entries(checks)) {
    it(name, async () => {
      const found = breaches.get(name);
      if (found.length === 0) return;
      const lines = [...new Set(found.map(({ breach }) => breach))].map(
        (breach) => `${breach} (${found.filter((each) => each.breach === breach).length} of ${numRuns})`,
      );
      const example = JSON.stringify(await shrink(check, found[0]));
      throw new Error(`Breached with seed ${seed}:\n${lines.join('\n')}\n\nThe first: ${example}`);
    });
  }

  if (numRuns >= runs && unreached.size > 0) {
    it('meets every feature in some case', () => {
      if (unreached.size > 0) throw new Error(`No case had ${[...unreached].join(', or ')}.`);
    });
  }
}
