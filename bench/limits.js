// `npm run bench:limits`: protection, fleets, large transfers and parsers, each against its target. It needs
// redis-server and 2 GB of disk. It rewrites its part of docs/performance.md; with `--print` it only prints.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'got-through';
import { startFleet } from '../test/support/fleet.js';
import { behaves, hardInputs, parsers } from '../test/support/parsers.js';
import { startRedis } from '../test/support/processes.js';
import { machine, publish, quantile, targets, whole } from './lib/figures.js';
import { runOnce, start } from './lib/processes.js';

const at = (path) => new URL(path, import.meta.url);
const many = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const inFreshProcess = (name, input) => runOnce(at('lib/memory-user.js'), name, input);
const server = await start(at('lib/server.js'));
const baseUrl = server.ready;

async function* protection() {
  await server.call('reset', { behaviour: 'limited', timed: true });
  const paused = createClient({ baseUrl });
  await paused.get('/limited', { retry: false, throwHttpErrors: false });
  const statuses = await many(100, (index) => sleep(index * 10).then(() => paused.get('/')));
  const { times } = await server.call('seen');
  const quiet = times[1] - times[0];
  yield [
    'Silence after a 429 with `Retry-After: 2`',
    '2,000 ms or more',
    `${whole(quiet)} ms; ${statuses.length} of 100 then succeed`,
    quiet >= 2000,
  ];

  await server.call('reset', { behaviour: 'outage' });
  const unbroken = createClient({ baseUrl, breaker: false });
  await many(1000, (index) => sleep(index * 3).then(() => unbroken.get('/').catch(() => {})));
  const { requests } = await server.call('seen');
  yield [
    'Requests from 1,000 calls into an outage, `breaker: false`',
    '1,150 or fewer',
    whole(requests),
    requests <= 1150,
  ];

  const tail = async (hedge) => {
    await server.call('reset', { behaviour: 'tail' });
    const [client, durations] = [createClient({ baseUrl, hedge }), []];
    await many(10, async () => {
      for (let call = 0; call < 500; call++) {
        const startedAt = performance.now();
        await client.get('/');
        durations.push(performance.now() - startedAt);
      }
    });
    return { p99: quantile(durations, 0.99), requests: (await server.call('seen')).requests };
  };
  const [plain, hedged] = [await tail(false), await tail({ after: 30 })];
  const extra = (hedged.requests / plain.requests - 1) * 100;
  yield [
    'p99 of 5,000 calls when 2% of replies take 500 ms, `hedge: { after: 30 }`',
    'a fifth, for 5% more requests',
    `${whole(plain.p99)} ms to ${whole(hedged.p99)} ms, for ${extra.toFixed(1)}% more`,
    plain.p99 >= 5 * hedged.p99 && extra <= 5,
  ];

  await server.call('reset');
  const scopes = await inFreshProcess('scopes', { url: baseUrl });
  yield [
    '100,000 scopes',
    'bounded, no timer',
    `${whole(scopes.kept)} kept; heap ${signed(scopes.growthMB)} MB after the first 20,000; ${scopes.timers} timers`,
    scopes.growthMB < 10 && scopes.timers === 0,
  ];
  const aborts = await inFreshProcess('aborts', { url: baseUrl });
  yield [
    '100,000 queued calls aborted',
    'bounded, no timer',
    `heap ${signed(aborts.growthMB)} MB; ${aborts.timers} timers`,
    aborts.queued === 100_000 && aborts.aborted === 100_000 && aborts.growthMB < 10 && aborts.timers === 0,
  ];
  yield [
    'Memory that each of them holds while it waits',
    'about 2 kB',
    `${aborts.heldKB.toFixed(1)} kB`,
    aborts.heldKB < 2.5,
  ];
}

async function* fleets() {
  const redis = await startRedis();
  const fleet = await startFleet(redis.port, 4);
  const all = async (command, input) => (await Promise.all(fleet.map((member) => member[command](input)))).flat();
  try {
    await server.call('reset', { timed: true });
    await all('start', { prefix: 'rate', baseUrl, rateLimit: { limit: 100, per: '1s' } });
    await all('load', { workers: 30, duration: 15_000 });
    const { times } = await server.call('seen');
    const most = Math.max(...times.map((from) => times.filter((time) => time >= from && time < from + 1000).length));
    const average = times.filter((time) => time < times[0] + 15_000).length / 15;
    yield [
      'Four processes sharing 100 a second, for 15 s',
      'at most 110 in any second, 85 on average',
      `${most} at most, ${whole(average)} on average`,
      most <= 110 && average >= 85,
    ];

    const lags = [];
    for (let round = 0; round < 5; round++) {
      await server.call('reset', { behaviour: 'limited', timed: true });
      await all('start', { prefix: `pause${round}`, baseUrl, retry: false });
      const loads = fleet.slice(1).map((member) => member.load({ workers: 1, duration: 1000, rest: 5 }));
      await sleep(300 + round * 20);
      const [{ startedAt }] = await fleet[0].calls({ path: '/limited' });
      await Promise.all(loads);
      lags.push((await server.call('seen')).times.findLast((time) => time < startedAt + 2000) - startedAt);
    }
    yield [
      'From one process’s 429 to the others’ last request, worst of 5',
      '250 ms or less',
      `${whole(Math.max(...lags))} ms`,
      Math.max(...lags) <= 250,
    ];

    for (const [how, signal] of [
      ['frozen', 'SIGSTOP'],
      ['killed', 'SIGKILL'],
    ]) {
      await server.call('reset');
      await all('start', { prefix: how, baseUrl, rateLimit: { limit: 10_000, per: '1s' } });
      const loads = all('load', { workers: 2, duration: 3000, rest: 10 });
      await sleep(1000);
      redis.child.kill(signal);
      const calls = await loads;
      redis.child.kill('SIGCONT');
      const failed = calls.filter(({ result }) => result !== 200).length;
      const longest = Math.max(...calls.map(({ startedAt, endedAt }) => endedAt - startedAt));
      yield [
        `Redis ${how} in mid-run`,
        'none fails or takes over 250 ms',
        `${failed} of ${whole(calls.length)} failed; longest ${longest} ms`,
        failed === 0 && longest <= 250,
      ];
    }
  } finally {
    await Promise.all([...fleet, redis].map(({ stop }) => stop()));
  }
}

async function* transfers() {
  const [files, folder] = [await start(at('lib/file-server.js')), mkdtempSync(join(tmpdir(), 'got-through-'))];
  const path = join(folder, 'file');
  const move = async (size) => {
    const down = await inFreshProcess('download', { url: `${files.ready}/${size}`, to: path });
    const [up, form] = [
      await inFreshProcess('upload', { url: files.ready, from: path }),
      await inFreshProcess('upload', { url: files.ready, from: path, multipart: true }),
    ];
    const { hash, sent } = await files.call('account', size);
    return { down, up, form, share: (sent / size) * 100, intact: down.hash === hash && up.hash === hash };
  };
  try {
    const [small, large] = [await move(200e6), await move(2e9)];
    yield [
      `A 200 MB download cut ${small.down.cuts} times`,
      'right hash, under 110% sent',
      `${small.intact ? 'right' : 'wrong'} hash, ${small.share.toFixed(1)}%`,
      small.intact && small.down.cuts === 5 && small.share < 110,
    ];
    for (const [name, key] of [
      ['a download', 'down'],
      ['a Blob upload', 'up'],
      ['a FormData upload', 'form'],
    ]) {
      const [from, to] = [small[key].peakMB, large[key].peakMB];
      yield [
        `Peak memory of ${name}, at 200 MB and 2 GB`,
        'within 30 MB',
        `${whole(from)} MB, ${whole(to)} MB`,
        large.intact && to - from <= 30,
      ];
    }
    const bomb = await inFreshProcess('bomb', { url: `${files.ready}/bomb` });
    yield [
      'A reply that inflates to 2 GB, with a limit of 10 MB',
      'refused, not held',
      `refused in ${whole(bomb.milliseconds)} ms; peak memory +${whole(bomb.riseMB)} MB`,
      bomb.code === 'RESPONSE_TOO_LARGE' && bomb.riseMB < 50,
    ];
  } finally {
    rmSync(folder, { recursive: true });
    await files.stop();
  }
}

async function* parsing() {
  const fastest = async (parser, text) => {
    let best = Infinity;
    for (let run = 0; run < 3; run++) {
      const startedAt = performance.now();
      await behaves(parser, text);
      best = Math.min(best, performance.now() - startedAt);
    }
    return best;
  };
  let worst = { growth: 0 };
  for (const [name, parser] of Object.entries(parsers)) {
    const [short, long] = [hardInputs(parser, 20_000), hardInputs(parser, 200_000)];
    for (const index of short.keys()) {
      // Below a millisecond the clock's noise is most of the figure.
      const growth = (await fastest(parser, long[index])) / Math.max(1, await fastest(parser, short[index]));
      if (growth > worst.growth) worst = { name, growth };
    }
  }
  yield [
    'Parsing time for a hard input ten times as long, worst of all parsers',
    'under 30× (linear is 10×, quadratic 100×)',
    `${worst.growth.toFixed(0)}× (${worst.name})`,
    worst.growth < 30,
  ];
}

function signed(value) {
  return `${value < 0 ? '−' : '+'}${Math.abs(value).toFixed(1)}`;
}

const rows = [];
try {
  for (const measure of [protection, fleets, transfers, parsing]) for await (const row of measure()) rows.push(row);
} finally {
  await server.stop();
}
await publish('limits', `Measured on ${machine}, with got as the transport.\n\n${targets(rows)}`);
