// A feed that is cached on disk, and outlives its server.
//
//   npx tsx examples/cached-feed.ts             shows it, against a server on loopback
//   npx tsx examples/cached-feed.ts URL FILE    reads one JSON Feed through the cache in FILE
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { CallError, createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';
import { Keyv } from 'keyv';
import { KeyvFile } from 'keyv-file';
import * as z from 'zod';

const feedSchema = z.object({ items: z.array(z.object({ title: z.string() })) });

/** Each read has a new client and opens the file anew, as a scheduled job would. */
async function readFeed(url: string, filename: string, ttl: '1d' | '1ms'): Promise<string> {
  const store = new Keyv({ store: new KeyvFile({ filename, writeDelay: 0 }) });
  // Once the ttl is over the server is asked again. If it is down, the last good reply serves for 30 days more.
  await using client = createClient({ cache: { ttl, staleIfError: '30d', store }, retry: { attempts: 2 } });
  const { cache, body } = await client.get(url, { schema: feedSchema });
  return `${cache}: ${body.items.map(({ title }) => title).join(', ')}`;
}

async function demo(): Promise<void> {
  const items = [{ title: 'Version 1 is out' }];
  await using server = await startFaultServer(({ headers }) => {
    const etag = `"${items.length}"`;
    return headers['if-none-match'] === etag ? 304 : { headers: { etag }, body: { items } };
  });
  const url = `${server.url}/feed.json`;
  const folder = await mkdtemp(join(tmpdir(), 'cached-feed-'));
  const file = join(folder, 'cache.json');

  const show = (title: string, result: string): void =>
    console.log(`${title}\n  ${result}  (requests served: ${server.requests.length})`);
  // A tiny ttl stands in for waiting a day.
  const readNextDay = (): Promise<string> => sleep(5).then(() => readFeed(url, file, '1ms'));

  try {
    show('1. The first read asks the server', await readFeed(url, file, '1d'));
    show('2. The same day, the file answers', await readFeed(url, file, '1d'));
    show('3. A day later nothing is new, and the server says so with a 304', await readNextDay());

    items.push({ title: 'Version 2 is out' });
    show('4. A day later there is news', await readNextDay());

    await server.down();
    show('5. A day later the server is gone, so the last good reply is served', await readNextDay());

    const again = [...process.execArgv, fileURLToPath(import.meta.url), url, file];
    const { stdout } = await promisify(execFile)(process.execPath, again);
    show('6. Another process opens the file, within the ttl of that reply', stdout.trim());
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const [url, file] = process.argv.slice(2);
try {
  if (!url) await demo();
  else if (file) console.log(await readFeed(url, file, '1d'));
  else {
    console.error('Usage: npx tsx examples/cached-feed.ts [URL FILE]');
    process.exitCode = 2;
  }
} catch (error) {
  if (!(error instanceof CallError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
