import { seeded } from './chance.js';
import { start } from './processes.js';

const rounds = Number(process.env.ROUNDS ?? 25);
const at = (path) => new URL(path, import.meta.url);

/** `options` has the folder of a `released` build for names that begin with that word. */
export async function startCaller(name, url, options) {
  const caller = await start(at('caller.js'));
  await caller.call('connect', { name, url, ...options });
  return caller;
}

/** Each round gives every client a turn, in a new order, so that neither drift nor the client before favours one. */
export async function measureThroughput(names, released) {
  const server = await start(at('server.js'));
  const samples = Object.fromEntries(names.map((name) => [name, { get: [], post: [] }]));
  const [callers, random] = [{}, seeded(1)];
  for (const name of names) callers[name] = await startCaller(name, server.ready, { released });
  for (let round = -1; round < rounds; round++) {
    for (const verb of ['get', 'post']) {
      const order = names.map((name) => [random(), name]).sort(([a], [b]) => a - b);
      for (const [, name] of order) {
        await callers[name].call('load', { verb, duration: round < 0 ? 2500 : 100 });
        if (round >= 0) samples[name][verb].push(await callers[name].call('load', { verb, duration: 500 }));
      }
    }
  }
  await Promise.all([...Object.values(callers), server].map(({ stop }) => stop()));
  return samples;
}
