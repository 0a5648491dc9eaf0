// One client in a process of its own, so that no client's code shapes how another's is compiled.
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
  connect: async ({ name, url, released }) => {
    const current = name.replace(/^released /, '');
    client = await clients[current](url, { folder: current === name ? undefined : released });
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

  /** Starts `count` calls evenly over `spread`, and says how many succeeded. */
  async scenario({ count, spread }) {
    const calls = Array.from({ length: count }, (_, index) =>
      sleep((index * spread) / count).then(() => checked(client.get(`/${index + 1}`))),
    );
    return (await Promise.allSettled(calls)).filter(({ status }) => status === 'fulfilled').length;
  },
});
