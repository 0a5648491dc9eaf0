import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { listen, seededRandom, times } from '../support/servers.js';
import { bundle } from './support/bundle.js';
import { onEachStore, outboxAt } from './support/stores.js';

const concurrency = 6;
const seed = Number(process.env.CRASH_SEED ?? 1);
const killsEach = Number(process.env.CRASH_KILLS ?? 5);

onEachStore((makeDatabase) => {
  it(
    `loses nothing and repeats nothing unsafe through ${2 * killsEach} kills of two workers`,
    { timeout: 600_000 },
    async () => {
      const [database, program] = [await makeDatabase(), await bundle('test/outbox/support/doomed-worker.ts')];
      const random = seededRandom(seed);
      const acted = [];
      const added = [];
      const fuses = new Map();

      // Each worker calls under a path of its own, so that its fuse burns with its own requests.
      const origin = await listen(
        createServer(async (request, response) => {
          const { id } = await json(request).catch(() => ({}));
          if (id === undefined) return;
          const throttled = random() < 0.03;
          if (!throttled) acted.push(id);
          fuses.get(request.url.split('/')[1])?.();
          await sleep(random() * 15);
          response.writeHead(throttled ? 429 : 200, throttled ? { 'retry-after': '0.01' } : {}).end();
        }),
      );

      function startWorker(prefix, items) {
        const settings = JSON.stringify({
          address: database.address,
          baseUrl: `${origin}/${prefix}`,
          concurrency,
          prefix,
          items,
        });
        const env = { NODE_PATH: resolve('node_modules'), NODE_NO_WARNINGS: '1' };
        const child = spawn(process.execPath, [program, settings], { env, stdio: ['pipe', 'pipe', 'inherit'] });
        onTestFinished(() => void child.kill('SIGKILL'));
        let said = '';
        child.stdout.on('data', (chunk) => (said += chunk));
        const ended = once(child, 'close').then((how) => (added.push(...said.split('\n').slice(0, -1)), how));
        return { child, ended };
      }

      await Promise.all(
        times(2, async (machine) => {
          const moments = seededRandom(seed + 1000 * (machine + 1));
          for (let life = 0; life < killsEach; life++) {
            const { child, ended } = startWorker(`${machine}.${life}`, 100_000);
            let requests = 1 + Math.floor(moments() * 60);
            // At once, the server has acted and not answered. A little later, the worker may be amid any commit.
            const delay = moments() < 0.3 ? undefined : moments() * 30;
            const kill = () => child.kill('SIGKILL');
            fuses.set(
              `${machine}.${life}`,
              () => --requests === 0 && (delay === undefined ? kill() : setTimeout(kill, delay)),
            );
            expect(await ended).toEqual([null, 'SIGKILL']);
          }
        }),
      );

      const outbox = outboxAt(database, {});
      const last = startWorker('last', 0);
      const drained = ({ pending, sending }) => pending + sending === 0;
      await vi.waitUntil(async () => drained(await outbox.counts()), { timeout: 300_000, interval: 50 });
      last.child.stdin.end();
      expect(await last.ended).toEqual([0, null]);

      const idsOf = async (state) => (await outbox.list({ state, limit: 1e6 })).map(({ id }) => id);
      const [delivered, unknown] = [await idsOf('delivered'), await idsOf('unknown')];
      const [stored, arrived] = [new Set([...delivered, ...unknown]), new Set(acted)];
      const mails = acted.filter((id) => id.startsWith('mail'));
      expect(added.length).toBeGreaterThan(20 * killsEach);
      expect(added.filter((id) => !stored.has(id))).toEqual([]);
      expect(delivered.filter((id) => !arrived.has(id))).toEqual([]);
      expect(acted.filter((id) => !stored.has(id))).toEqual([]);
      expect(mails.length - new Set(mails).size).toBe(0);
      expect(unknown.filter((id) => id.startsWith('charge'))).toEqual([]);
      expect(unknown.length).toBeGreaterThan(0);
      expect(unknown.length).toBeLessThanOrEqual(2 * killsEach * concurrency);
      if (process.env.CRASH_KILLS)
        console.log({ added: added.length, unknown: unknown.length, safeRepeats: acted.length - arrived.size });
    },
  );
});
