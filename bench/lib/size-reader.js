// Reads one reply, and says what that cost.
import { readFileSync } from 'node:fs';
import { createClient } from 'got-through';
import { undiciTransport } from 'got-through/undici';
import { serve } from './processes.js';

/** On Linux, maxRSS starts from that of the parent, which holds the replies. */
function peak() {
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) * 1024;
}

serve({
  async read({ url, options, undici }) {
    const client = createClient({ transport: undici ? undiciTransport() : undefined, retry: false, timeout: '1m' });
    const get = (path) => client.get(url + path, { ...options, timeout: { attempt: '1m' } });
    await get('/warm').catch(() => {});
    globalThis.gc();
    const [before, started] = [process.memoryUsage.rss(), performance.now()];
    const code = await get('/').then(
      () => undefined,
      (error) => error.code,
    );
    const time = performance.now() - started;
    return { code, time, megabytes: Math.max(0, peak() - before) / 1e6 };
  },
});
