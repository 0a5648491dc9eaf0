// One client in a process of its own, which makes a case's calls and says how each ended.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { clients } from '../clients.js';
import { serve } from '../processes.js';

// Every name resolves to the server's three addresses.
const addresses = ['127.0.0.1', '127.0.0.2', '127.0.0.3'].map((address) => ({ address, family: 4 }));
dns.lookup = (_name, options, done = options) =>
  process.nextTick(() => (options.all ? done(null, addresses) : done(null, addresses[0].address, 4)));
syncBuiltinESMExports();

/** The HTTP status that an error or its cause carries, wherever its client puts it. */
const statusOf = (error) =>
  error && (error.status ?? error.statusCode ?? error.response?.statusCode ?? statusOf(error.cause));

let client;

serve({
  connect: async ({ name, url, setUp }) => void (client = await clients[name](url, setUp)),

  /** Makes each call at its time, or in turn from `loops` loops. Those that have not ended by `until` have failed. */
  async play({ calls, loops = calls.length, until }) {
    const zero = performance.now();
    async function make(call) {
      const { path, at, json, options } = call;
      if (at > 0) await sleep(at);
      call.startedAt = performance.now() - zero;
      try {
        call.succeeded = (await (json ? client.post(path, json) : client.get(path, options))).id === 7;
      } catch (error) {
        call.status = statusOf(error);
      }
      call.endedAt = performance.now() - zero;
    }
    const waiting = calls.values();
    async function loop() {
      for (const call of waiting) await make(call);
    }
    await Promise.race([Promise.all(Array.from({ length: loops }, loop)), sleep(until)]);
    return calls;
  },
});
