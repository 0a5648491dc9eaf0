// Sends mail through a fake Postmark on loopback while it fails in one way after another. Run it with `npm start`.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CallError, type ClientEvent } from 'got-through';
import { createOutbox, postmarkSender, sqliteStore } from 'got-through/outbox';
import { createPostmark } from 'got-through/postmark';
import { startFakePostmark } from 'got-through/testing';

const fake = await startFakePostmark({ searchLag: '250ms', retryAfter: '1s', suppressed: ['gone@example.com'] });
const postmark = createPostmark({
  serverToken: 'demo-token',
  baseUrl: fake.url,
  onEvent: showEvent,
  // These two only keep the timeline short and even. The defaults need no tuning.
  breaker: { consecutiveFailures: 5 },
  retry: { backoff: { jitter: 'equal' } },
});

const startedAt = performance.now();
const reportedSent = new Set<string>();
let orders = 0;
let breakerOpenFor = 0;
let afterRetry: ((attempt: number) => void) | undefined;

function show(line: string): void {
  console.log(`${((performance.now() - startedAt) / 1000).toFixed(2).padStart(7)} s  ${line}`);
}

function showEvent(event: ClientEvent): void {
  if (event.type === 'pause') show(`  all sends pause for ${Math.round(event.wait)} ms`);
  if (event.type === 'circuit') {
    breakerOpenFor = event.openFor ?? 0;
    show(`  breaker ${event.state}${event.openFor ? ` for ${event.openFor} ms` : ''}`);
  }
  if (event.type !== 'retry' && event.type !== 'success' && event.type !== 'failure') return;

  const attempts = event.type === 'retry' ? [] : event.type === 'success' ? event.attempts : event.error.attempts;
  const last = event.type === 'retry' ? event : attempts.at(-1);
  if (!last) return;
  const request = `${event.request.method} ${new URL(event.request.url).pathname}`;
  const number = event.type === 'retry' ? event.attempt : attempts.length;
  const outcome = `attempt ${number}  ${String(last.status ?? last.code).padEnd(12)}  ${last.verdict?.padEnd(11)}`;
  const next =
    event.type === 'retry'
      ? `wait ${Math.round(event.wait)} ms`
      : event.type === 'failure'
        ? `stop: ${event.error.stopReason}`
        : '';
  show(`  ${request.padEnd(22)}  ${outcome}  ${next}`.trimEnd());
  if (event.type === 'retry') afterRetry?.(event.attempt);
}

function scene(title: string): void {
  console.log(`\n${title}`);
}

/** Returns the subject if the mail was certainly not sent, and so is safe to send again. */
async function send(To = 'ada@example.com', Subject = `Order ${++orders}`): Promise<string | undefined> {
  try {
    const sent = await postmark.sendEmail({ From: 'shop@example.com', To, Subject, TextBody: 'Thank you.' });
    reportedSent.add(Subject);
    show(`${Subject}: sent${sent.foundBySearch ? ', as search confirmed' : ''} (MessageID ${sent.MessageID})`);
    return undefined;
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    show(`${Subject}: ${error.name}, effect ${error.effect}. ${error.message}`);
    return error.effect === 'none' ? Subject : undefined;
  }
}

scene('1. All is well');
await send();

scene('2. Connections are refused for a moment. Nothing was sent, so a retry is safe');
await fake.down();
afterRetry = (attempt) => void (attempt === 2 && fake.up());
await send();
afterRetry = undefined;

scene('3. Postmark throttles, and asks for a wait of 1 s');
fake.fail(['throttle']);
await send();

scene('4. A maintenance window');
fake.fail(['maintenance', 'maintenance']);
await send();

scene('5. Postmark takes the mail, and its reply is lost. A retry would send it twice, so search settles it');
fake.fail(['lost-reply']);
await send();

scene('6. The recipient is suppressed. A retry would not help');
await send('gone@example.com');

scene('7. Postmark goes down. The breaker opens, and then calls fail at once');
await fake.down();
const unsent = [await send(), await send(), await send()].filter((subject) => subject !== undefined);

scene('8. It comes back. A probe closes the breaker, and what failed with effect none is sent again');
await fake.up();
await sleep(breakerOpenFor + 50);
for (const subject of unsent) await send('ada@example.com', subject);

scene('9. Statistics are a read, so even a 500 is retried');
fake.fail(['error']);
const { Sent } = await postmark.getOutboundOverview({ messagestream: 'outbound' });
show(`Postmark counts ${Sent} sent`);

scene('10. A process is killed while it sends from an outbox. The next one carries on, and asks before it repeats');
const folder = mkdtempSync(join(tmpdir(), 'outbox-demo-'));
const path = join(folder, 'outbox.db');
const queued = [1, 2, 3].map(() => `Order ${++orders}`);
const doomed = fork(new URL('doomed-sender.ts', import.meta.url), [path, fake.url, ...queued]);
fake.fail(() => (doomed.kill('SIGKILL'), 'stalled-reply'));
await once(doomed, 'exit');
fake.fail([]);
show(`kill -9, after Postmark took ${fake.deliveries.at(-1)?.Subject} and before it answered`);
const outbox = createOutbox({
  store: sqliteStore(path),
  senders: { receipt: postmarkSender(postmark) },
  onEvent(event) {
    if (event.type === 'unknown') show(`${event.id}: unknown, so it is searched for and not sent again`);
    if (event.type !== 'delivered') return;
    reportedSent.add(event.id);
    show(`${event.id}: delivered`);
  },
});
outbox.start();
for (let wait = 0; wait < 400 && !queued.every((id) => reportedSent.has(id)); wait++) await sleep(50);
await outbox.close();
rmSync(folder, { recursive: true });

const subjects = fake.deliveries.map(({ Subject }) => Subject ?? '');
const delivered = new Set(subjects);
const twice = subjects.length - delivered.size;
const misreported = [...new Set([...delivered, ...reportedSent])].filter(
  (subject) => delivered.has(subject) !== reportedSent.has(subject),
);
scene("Tally, from the fake's own records");
console.log(`  orders:           ${orders}`);
console.log(`  delivered:        ${delivered.size}`);
console.log(`  not delivered:    ${orders - delivered.size}`);
console.log(`  delivered twice:  ${twice}`);
console.log(`  reported wrongly: ${misreported.length}`);
if (twice > 0 || misreported.length > 0) process.exitCode = 1;

await postmark.close();
await fake.close();
