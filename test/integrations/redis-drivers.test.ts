import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cluster, Redis } from 'ioredis';
import * as current from 'redis';
import * as version4 from 'redis-4';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { redisStore } from 'got-through/redis';
import { startCluster } from '../support/fleet-cluster.js';
import { freePort, isInstalled, startRedis } from '../support/processes.js';
import { times, until } from '../support/servers.js';

const rate = { limit: 1000, per: 3_600_000 };
const pause = { kind: 'pause', lasts: 60_000 };
let prefixes = 0;

/** A link of its own, and what it hears. */
function linkTo(redis, prefix = `test${++prefixes}`) {
  const [health, notices] = [[], []];
  const store = redisStore(redis, { prefix });
  const link = store.link({
    onHealth: (state, reason) => health.push(reason ? `${state}: ${reason}` : state),
    onNotice: (key, _sender, { kind }) => notices.push([key, kind]),
  });
  onTestFinished(() => link.close());
  return { store, link, health, notices, prefix };
}

/** Stops the timers that judge Redis and pace its polls, so that a slow machine cannot pass for a slow Redis. */
function holdTime() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
}

async function connected(redis) {
  await redis.on('error', () => {}).connect();
  onTestFinished(() => (redis.destroy ? redis.destroy() : redis.disconnect()));
  return redis;
}

it('reports a client whose eval() gives no reply, also to a link that is made later', async () => {
  const { store, health } = linkTo({ eval() {} });
  await until(() => health.length > 0);
  const heard = [];
  const later = store.link({ onHealth: (state) => heard.push(state) });
  await until(() => heard.length > 0);
  later.close();
  expect([health, heard]).toEqual([[expect.stringContaining('eval() does not resolve')], ['down']]);
});

it('does not blame Redis for a stall of our own that came before the command was sent', async () => {
  const turns = async (count) => count > 0 && new Promise(setImmediate).then(() => turns(count - 1));
  const { link, health } = linkTo({
    eval: (_script, { keys }) => turns(2).then(() => (keys[0].includes(':rate:') ? [1, 0] : [])),
  });
  await turns(3);
  const taking = link.takePermits('a', rate, 1);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  expect([(await taking)?.tickets.length, health]).toEqual([1, []]);
});

describe.skipIf(!isInstalled('redis-server', 'redis-server', '--version'))('on a real Redis', () => {
  let server, admin, cluster, folder, url, rootNodes;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'got-through-'));
    [server, cluster] = await Promise.all([startRedis(), startCluster(folder)]);
    admin = new Redis(server.port, '127.0.0.1');
    url = `redis://127.0.0.1:${server.port}`;
    rootNodes = [{ url: `redis://127.0.0.1:${cluster.shards[0].port}` }];
  });
  afterAll(async () => {
    admin?.disconnect();
    await Promise.all([server?.stop(), cluster?.stop()]);
    rmSync(folder, { recursive: true, force: true });
  });

  const { BLOB_STRING, NUMBER } = current.RESP_TYPES;
  it.each([
    ['node-redis 4', () => connected(version4.createClient({ url }))],
    ['node-redis 4 in legacyMode', () => connected(version4.createClient({ url, legacyMode: true }))],
    ['the v4 of such a client', async () => (await connected(version4.createClient({ url, legacyMode: true }))).v4],
    ['a node-redis 4 cluster', () => connected(version4.createCluster({ rootNodes }))],
    ['a node-redis cluster', () => connected(current.createCluster({ rootNodes }))],
    ['a node-redis pool', () => connected(current.createClientPool({ url }))],
    ["node-redis's legacy()", async () => (await connected(current.createClient({ url }))).legacy()],
    [
      'node-redis with a type mapping',
      async () =>
        (await connected(current.createClient({ url }))).withTypeMapping({ [BLOB_STRING]: Buffer, [NUMBER]: String }),
    ],
    ['ioredis with a keyPrefix', () => connected(new Redis(url, { lazyConnect: true, keyPrefix: 'app:' }))],
    ['an ioredis cluster', () => connected(new Cluster([rootNodes[0].url], { lazyConnect: true }))],
  ])('%s shares permits and pauses, and is never down', async (_name, connect) => {
    const redis = await connect();
    holdTime();
    const { link, health, prefix } = linkTo(redis);
    const granted = [];
    for (const scope of times(100, (index) => `scope${index % 50}`))
      granted.push((await link.takePermits(scope, { ...rate, limit: 3 }, 2))?.tickets.length);
    expect(granted).toEqual([...times(50, () => 2), ...times(50, () => 1)]);

    link.publish('a', pause);
    expect(health).toEqual([]);
    const other = linkTo(redis, prefix);
    await until(() => other.notices.length > 0);
    expect(other.notices).toEqual([[link.keyOf('a'), 'pause']]);
  });

  it.each([
    ['client', () => current.createClient({ url })],
    ['version 4 cluster', () => version4.createCluster({ rootNodes })],
  ])('a %s that is not connected is said to be so, and works once it is', async (_name, create) => {
    const redis = create();
    const { health } = linkTo(redis);
    await until(() => health.length > 0);
    await connected(redis);
    await until(() => health.length > 1);
    expect(health.slice(0, 2)).toEqual(['down: The Redis client is not connected', 'up']);
  });

  /** Writes of each kind, for long enough that several polls and probes pass. */
  async function keepWriting(link, scopes) {
    for (let round = 0; round < 12; round++) {
      link.publish('a', pause);
      for (const scope of scopes) {
        const taken = await link.takePermits(scope, rate, 1);
        if (taken) link.settlePermit(scope, rate, taken.tickets[0], true);
      }
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  }

  /** On a busy machine a healthy Redis can be late too, which is an outage of its own. */
  async function expectOneOutage(health, breakIt, during, mendIt) {
    await breakIt();
    try {
      await during();
      await until(() => health.at(-1)?.startsWith('down'));
      health.length = 0;
      await during();
      expect(health).toEqual([]);
    } finally {
      await mendIt();
    }
    await until(() => health.includes('up'));
  }

  it.each([
    ['is a replica', async () => ['REPLICAOF', '127.0.0.1', await freePort()], ['REPLICAOF', 'NO', 'ONE']],
    ['is full', () => ['CONFIG', 'SET', 'maxmemory', 1], ['CONFIG', 'SET', 'maxmemory', 0]],
    ['forbids writes', () => ['ACL', 'SETUSER', 'default', '-@write'], ['ACL', 'SETUSER', 'default', '+@all']],
    ['forbids ZADD', () => ['ACL', 'SETUSER', 'default', '-zadd'], ['ACL', 'SETUSER', 'default', '+@all']],
  ])(
    'a Redis that %s is down until it takes writes again, and its notices are still read',
    async (_name, fault, cure) => {
      const redis = await connected(new Redis(url, { lazyConnect: true }));
      const { link, health, prefix } = linkTo(redis);
      await admin.xadd(
        `${prefix}:v1:notices`,
        '*',
        'kind',
        'pause',
        'scope',
        'earlier',
        'sender',
        'x',
        'until',
        0,
        'since',
        0,
      );
      const during = async () => {
        await keepWriting(link, ['a', 'b']);
        const { notices } = linkTo(redis, prefix);
        await until(() => notices.some(([key]) => key === 'earlier'));
      };
      await expectOneOutage(
        health,
        async () => admin.call(...(await fault())),
        during,
        () => admin.call(...cure),
      );
      await until(() => link.takePermits('a', rate, 1));
    },
  );

  it.each([0, 1])('a cluster is down while shard %i is frozen, and the other still gives permits', async (index) => {
    const { link, health } = linkTo(await connected(current.createCluster({ rootNodes })), 'frozen');
    const frozen = cluster.shards[index];
    const scopes = times(6, (number) => `scope${number}`);
    const homes = await Promise.all(
      scopes.map((scope) => cluster.shardOf(`frozen:v1:rate:${link.keyOf(scope)}:${rate.limit}/${rate.per}`)),
    );
    const [lost, kept] = [scopes[homes.indexOf(frozen)], scopes[homes.indexOf(cluster.shards[1 - index])]];
    const during = async () => {
      await keepWriting(link, [lost, kept]);
      await until(() => link.takePermits(kept, rate, 1));
    };
    await expectOneOutage(
      health,
      () => frozen.child.kill('SIGSTOP'),
      during,
      () => frozen.child.kill('SIGCONT'),
    );
    await until(() => link.takePermits(lost, rate, 1));
  });
});
