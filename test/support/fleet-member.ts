// One process of a fleet. It connects to Redis with the given driver, then does what its parent asks.
import { Redis } from 'ioredis';
import { createClient as createRedis } from 'redis';
import { createClient } from 'got-through';
import { redisStore } from 'got-through/redis';

const { driver, port } = JSON.parse(process.argv[2]);
const url = `redis://127.0.0.1:${port}`;
const redis = driver === 'ioredis' ? new Redis(url, { lazyConnect: true }) : createRedis({ url });
await redis.connect();
redis.on('error', () => {});

let client;
let events = [];
const call = async (path, options) => {
  const startedAt = Date.now();
  const result = await client.get(path, options).then(
    ({ status }) => status,
    ({ code }) => code,
  );
  return { result, startedAt, endedAt: Date.now() };
};

const commands = {
  async start({ prefix, ...options }) {
    await client?.close();
    events = [];
    const onEvent = (event) =>
      ['store', 'pause', 'circuit'].includes(event.type) && events.push({ ...event, at: Date.now() });
    client = createClient({ ...options, store: redisStore(redis, { prefix }), onEvent });
  },
  calls: ({ path = '/', count = 1, options }) => Promise.all(Array.from({ length: count }, () => call(path, options))),
  /** Keeps `workers` calls going for `duration`, each followed by a `rest`. */
  async load({ path = '/', workers, duration, rest = 0 }) {
    const [results, end] = [[], Date.now() + duration];
    const work = async () => {
      while (Date.now() < end) {
        results.push(await call(path));
        await new Promise((resolve) => setTimeout(resolve, rest));
      }
    };
    await Promise.all(Array.from({ length: workers }, work));
    return results;
  },
  events: () => events,
};

process.on('message', async ({ id, command, input }) => process.send({ id, output: await commands[command](input) }));
process.on('disconnect', () => process.exit());
process.send({ id: 0 });
