// How one sendEmailBatch call scales, with the reply to its middle request lost.
// Run it with `npx tsx bench/postmark-batch.ts`. Each call runs in a new process, apart from the fake Postmark,
// so that the memory is the client's alone.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createPostmark, type Message } from 'got-through/postmark';
import { startFakePostmark } from 'got-through/testing';

const sizes = [1200, 12_000];
const runs = 5;

interface Figures {
  milliseconds: number;
  /** How far the call raised the process's peak resident memory above where it stood. */
  peakMB: number;
  /** The heap that the results hold afterwards. */
  keptMB: number;
}

function messagesOf(count: number): Message[] {
  const TextBody = 'Thank you for your order. '.repeat(40);
  return Array.from({ length: count }, (_, index) => ({
    From: 'shop@example.com',
    To: `customer${index}@example.com`,
    Subject: `Order ${index}`,
    TextBody,
  }));
}

async function measure(baseUrl: string, size: number): Promise<Figures> {
  const postmark = createPostmark({ serverToken: 'token', baseUrl });
  await postmark.sendEmailBatch(messagesOf(1));
  const messages = messagesOf(size);
  gc?.();
  const before = process.memoryUsage();
  const startedAt = performance.now();
  const results = await postmark.sendEmailBatch(messages);
  const milliseconds = performance.now() - startedAt;
  const peakMB = (process.resourceUsage().maxRSS * 1024 - before.rss) / 1e6;
  gc?.();
  const keptMB = (process.memoryUsage().heapUsed - before.heapUsed) / 1e6;
  const applied = results.filter(({ effect }) => effect === 'applied');
  if (applied.length !== messages.length) throw new Error(`Only ${applied.length} messages were reported sent.`);
  return { milliseconds, peakMB, keptMB };
}

async function runOnce(size: number): Promise<Figures> {
  const fake = await startFakePostmark();
  try {
    // The first request is the warm-up.
    const untouched = 1 + Math.floor(Math.ceil(size / 500) / 2);
    fake.fail([...Array.from({ length: untouched }, () => undefined), 'lost-reply']);
    const command = ['--expose-gc', '--import', 'tsx', fileURLToPath(import.meta.url), fake.url, String(size)];
    const { stdout } = await promisify(execFile)(process.execPath, command, { timeout: 60_000 });
    if (fake.deliveries.length !== size + 1)
      throw new Error(`${fake.deliveries.length - 1} of ${size} were delivered.`);
    return JSON.parse(stdout) as Figures;
  } finally {
    await fake.close();
  }
}

async function medianOf(size: number): Promise<Figures> {
  const all: Figures[] = [];
  for (let run = 0; run < runs; run++) all.push(await runOnce(size));
  const median = (name: keyof Figures): number => {
    const sorted = all.map((figures) => figures[name]).sort((first, second) => first - second);
    return Number(sorted[runs >> 1]?.toFixed(1));
  };
  return { milliseconds: median('milliseconds'), peakMB: median('peakMB'), keptMB: median('keptMB') };
}

const [baseUrl, size] = process.argv.slice(2);
if (baseUrl) console.log(JSON.stringify(await measure(baseUrl, Number(size))));
else {
  const table: Record<string, Figures> = {};
  for (const each of sizes) table[`${each} messages`] = await medianOf(each);
  console.log(`Medians of ${runs} runs, Node ${process.version}`);
  console.table(table);
}
