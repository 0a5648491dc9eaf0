// Work whose memory is measured, each piece in a fresh process.
import { createHash } from 'node:crypto';
import { createReadStream, openAsBlob } from 'node:fs';
import { createClient } from 'got-through';
import { serve } from './processes.js';

const peak = () => process.resourceUsage().maxRSS / 1000;
const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed / 1e6);
const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;

serve({
  async download({ url, to }) {
    const { attempts } = await createClient().download(url, { to, onConflict: 'overwrite' });
    const [peakMB, hash] = [peak(), createHash('sha1')];
    for await (const chunk of createReadStream(to)) hash.update(chunk);
    return { peakMB, cuts: attempts.length - 1, hash: hash.digest('hex') };
  },

  async upload({ url, from, multipart }) {
    const [file, form] = [await openAsBlob(from), new FormData()];
    form.set('file', file, 'file');
    const { body: hash } = await createClient().put(url, { body: multipart ? form : file });
    return { peakMB: peak(), hash };
  },

  async bomb({ url }) {
    const [before, startedAt] = [peak(), performance.now()];
    const { code } = await createClient()
      .get(url, { maxResponseBytes: 10_000_000 })
      .catch((error) => error);
    return { code, milliseconds: performance.now() - startedAt, riseMB: peak() - before };
  },

  async scopes({ url }) {
    const client = createClient({
      baseUrl: url,
      scope: (request) => request.url,
      rateLimit: { limit: 9, per: 100 },
      concurrency: { limit: 9 },
    });
    const heaps = [];
    for (let next = 0; next < 100_000;) {
      await Promise.all(Array.from({ length: 50 }, () => client.get(`/${next++}`)));
      if (next === 20_000 || next === 100_000) heaps.push(heap());
    }
    return { growthMB: heaps[1] - heaps[0], kept: Object.keys(client.stats()).length, timers: timers() };
  },

  async aborts({ url }) {
    const client = createClient({ baseUrl: url, rateLimit: { limit: 1, per: '1m' }, timeout: '100d' });
    await client.get('/');
    const before = heap();
    const abortMany = async () => {
      const controller = new AbortController();
      const calls = Array.from({ length: 100_000 }, () =>
        client.get('/', { signal: controller.signal }).catch(({ code }) => code),
      );
      const { queued } = client.stats()[url];
      const heldKB = ((heap() - before) * 1000) / queued;
      controller.abort();
      return { queued, heldKB, aborted: (await Promise.all(calls)).filter((code) => code === 'ABORTED').length };
    };
    const counts = await abortMany();
    await new Promise(setImmediate);
    return { ...counts, growthMB: heap() - before, timers: timers() };
  },
});
