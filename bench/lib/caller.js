// One client in a process of its own, so that no client's code shapes how another's is compiled.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { clients } from './clients.js';
import { serve } from './processes.js';

const order = { item: 'widget', quantity: 3, note: 'Leave it at the door.' };
let client;

async function measure(work) {
  const [startedAt, cpu] = [performance.now(), process.cpuUsage()];
  const calls = await work();
  const { user, system } = process.cpuUsage(cpu);
  return { perSecond: (calls * 1000) / (performance.now() - startedAt), cpuPerCall: (user + system) / calls };
}

async function checked(reply) {
  if ((await reply).id !== 7) throw new Error('The reply was not read.');
}

serve({
  connect: async ({ name, url, released, attempt }) => {
    const current = name.replace(/^released /, '');
    client = await clients[current](url, { attempt, folder: current === name ? undefined : released });
  },

  /** Keeps 32 calls going for `duration`. */
  load: ({ verb, duration }) =>
    measure(async () => {
      const end = performance.now() + duration;
      let calls = 0;
      const work = async () => {
        for (; performance.now() < end; calls++)
          await checked(client[verb]('/items', verb === 'post' ? order : undefined));
      };
      await Promise.all(Array.from({ length: 32 }, work));
      return calls;
    }),

  waves: ({ count, waves }) =>
    measure(async () => {
      for (let wave = 0; wave < waves; wave++)
        await Promise.all(Array.from({ length: count }, () => checked(client.get('/'))));
      return count * waves;
    }),

  /** Makes every name resolve to these loopback addresses. */
  resolveTo(addresses) {
    const all = addresses.map((address) => ({ address, family: 4 }));
    dns.lookup = (_name, options, done = options) =>
      process.nextTick(() => (options.all ? done(null, all) : done(null, addresses[0], 4)));
    syncBuiltinESMExports();
  },

  /** Calls `paths` evenly over `spread`, and gives each call's times. Those that have not ended by `until` have failed. */
  async timed({ paths, spread, until, verb = 'get' }) {
    const zero = performance.now();
    const calls = paths.map((path) => ({ path, succeeded: false }));
    const make = async (call, index) => {
      if (spread > 0) await sleep((index * spread) / paths.length);
      call.startedAt = performance.now() - zero;
      call.succeeded = await checked(client[verb](call.path, verb === 'post' ? order : undefined)).then(
        () => true,
        () => false,
      );
      call.endedAt = performance.now() - zero;
    };
    await Promise.race([Promise.all(calls.map(make)), sleep(until)]);
    return calls;
  },

  /** Starts `count` calls evenly over `spread`, and says how many succeeded. */
  async scenario({ count, spread }) {
    const calls = Array.from({ length: count }, (_, index) =>
      sleep((index * spread) / count).then(() => checked(client.get(`/${index + 1}`))),
    );
    return (await Promise.allSettled(calls)).filter(({ status }) => status === 'fulfilled').length;
  },
});
