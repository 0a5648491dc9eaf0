// `npm run soak`: 200,000 mixed calls into chaos over both transports, checked against the server's own record.
// It rewrites its part of docs/performance.md; with `--print` it only prints.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { CallError, createClient } from 'got-through';
import { undiciTransport } from 'got-through/undici';
import { seeded } from './lib/chance.js';
import { machine, publish, targets, whole } from './lib/figures.js';
import { start } from './lib/processes.js';

const [calls, warmUp, workers, restartEvery, slack] = [200_000, 20_000, 100, 9000, 100];
const total = 700;
const random = seeded(7);
let unhandled = 0;
process.on('unhandledRejection', () => unhandled++);

const server = await start(new URL('lib/chaos-server.js', import.meta.url), [String(calls)]);
const options = {
  baseUrl: server.ready,
  timeout: { attempt: 300, total },
  retry: { backoff: { initial: 10 } },
  breaker: { openFor: 50, maxOpenFor: 200 },
};
const clients = [undefined, undiciTransport()].map((transport) => createClient({ ...options, transport }));

const kinds = [
  { call: (client, path, signal) => client.get(path, { signal }) },
  { call: (client, path, signal) => client.get(path, { signal, hedge: { after: 50 } }) },
  { call: async (client, path, signal) => text((await client.stream(path, { signal })).body) },
  { writes: true, call: (client, path, signal) => client.put(path, { json: { path }, signal }) },
  { writes: true, call: (client, path, signal) => client.post(path, { json: { path }, idempotencyKey: true, signal }) },
  { writes: true, unsafe: true, call: (client, path, signal) => client.post(path, { json: { path }, signal }) },
  {
    writes: true,
    unsafe: true,
    call: (client, path, signal) => client.patch(path, { body: () => Readable.from(['a', 'b']), signal }),
  },
  {
    writes: true,
    unsafe: true,
    call: (client, path, signal) => client.post(path, { form: { path }, retry: () => ({ retry: true }), signal }),
  },
];

// Typed arrays, so that the run's own notes do not grow the heap that it measures.
const [kindOf, effectOf] = [new Uint8Array(calls), new Uint8Array(calls)];
const effects = ['none', 'unknown', 'applied'];
const tally = { failed: 0, aborted: 0, foreign: 0, latest: -Infinity, restarts: 0 };

async function makeCall(id) {
  kindOf[id] = Math.floor(random() * kinds.length);
  const controller = random() < 0.05 ? new AbortController() : undefined;
  const timer = controller && setTimeout(() => controller.abort(), random() * 40);
  const startedAt = performance.now();
  try {
    await kinds[kindOf[id]].call(clients[id % 2], `/${id}`, controller?.signal);
    effectOf[id] = effects.indexOf('applied');
  } catch (error) {
    tally[!(error instanceof CallError) ? 'foreign' : error.name === 'AbortError' ? 'aborted' : 'failed']++;
    effectOf[id] = effects.indexOf(error.effect);
    // A refused call returns at once, and would use up the run while the breaker is open.
    if (error.attempts?.length === 0) await sleep(20);
  }
  clearTimeout(timer);
  tally.latest = Math.max(tally.latest, performance.now() - startedAt - total);
}

async function run(from, to) {
  let [next, restarting] = [from, undefined];
  const work = async () => {
    while (next < to) {
      if (next % restartEvery === restartEvery - 1) restarting = server.call('restart').then(() => tally.restarts++);
      await makeCall(next++);
    }
  };
  await Promise.all(Array.from({ length: workers }, work));
  await restarting;
  globalThis.gc();
  return process.memoryUsage().heapUsed / 1e6;
}

const watchdog = setTimeout(
  () => process.exit(console.error('The soak did not end within 15 minutes.') ?? 1),
  900_000,
).unref();
const heapBefore = await run(0, warmUp);
const growth = (await run(warmUp, calls)) - heapBefore;
await Promise.all(clients.map((client) => client.close()));
clearTimeout(watchdog);
await sleep(200);
const left =
  process.getActiveResourcesInfo().filter((name) => /TCP|Timeout/.test(name)).length +
  (await server.call('connections'));
const acted = await server.call('acted');
await server.stop();

const count = (test) => acted.filter((times, id) => test(times, kinds[kindOf[id]], effects[effectOf[id]])).length;
const none = (what, found) => [what, '0', whole(found), found === 0];
await publish(
  'soak',
  `Measured on ${machine}. Of ${whole(calls)} calls, ${whole(count((_times, { unsafe }) => unsafe))} were unsafe writes, ${whole(tally.failed)} failed and ${whole(tally.aborted)} were aborted; the server restarted ${tally.restarts} times.

${targets([
  none(
    'Unsafe writes that the server acted on twice',
    count((times, { unsafe }) => unsafe && times > 1),
  ),
  none(
    "Writes with `effect: 'none'` that it acted on",
    count((times, { writes }, effect) => writes && effect === 'none' && times > 0),
  ),
  none(
    'Writes reported as applied that it did not act on',
    count((times, { writes }, effect) => writes && effect === 'applied' && times === 0),
  ),
  ['Latest ending, past the deadline', `${slack} ms of slack`, `${whole(tally.latest)} ms`, tally.latest <= slack],
  none('Unhandled rejections, and errors that are no `CallError`', unhandled + tally.foreign),
  none('Sockets and timers left after `close()`', left),
  [`Heap growth after the first ${whole(warmUp)} calls`, '10 MB or less', `${growth.toFixed(1)} MB`, growth <= 10],
])}`,
);
