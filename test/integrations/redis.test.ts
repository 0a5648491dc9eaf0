import { createHash } from 'node:crypto';
import { Cluster, Redis } from 'ioredis';
import { createCluster } from 'redis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { redisStore } from 'got-through/redis';
import { startFleet } from '../support/fleet.js';
import { freePort, isInstalled, startRedis } from '../support/processes.js';
import { clientWith, failure, scene, scratch, serve, times, until } from '../support/servers.js';
import { advance, asksToWait, finish, simulate } from '../support/simulation.js';

it('refuses what is no Redis client, or no prefix', () => {
  expect(() => redisStore('redis://localhost')).toThrow('expected a connected node-redis or ioredis client');
  expect(() => redisStore({ eval() {} }, { prefix: '' })).toThrow('prefix: expected');
});

describe('with a Redis that never answers', () => {
  function setUp(options = {}) {
    const asked = [];
    const silent = { eval: (script) => new Promise(() => asked.push(script)) };
    return { asked, ...simulate([200], { ...options, store: redisStore(silent) }) };
  }

  it('a healthy call with no rateLimit asks it nothing and is not held', async () => {
    const { client, asked, sentAt } = setUp();
    const calling = client.get('/');
    await advance(1);
    await calling;
    expect([sentAt(), asked.length]).toEqual([[0], 1]);
  });

  it('a rate-limited call is held once, briefly, and commands do not pile up', async () => {
    const { client, asked, sentAt, events } = setUp({ rateLimit: { limit: 100, per: '1s' } });
    const calls = times(5, () => client.get('/'));
    await advance(1000);
    calls.push(client.get('/'));
    await advance(1000);
    await finish([...calls, client.close()]);
    expect(Math.max(...sentAt().slice(0, 5))).toBeLessThan(160);
    expect([sentAt()[5], asked.length]).toEqual([1000, 2]);
    expect(events.filter(({ type }) => type === 'store')).toMatchObject([{ state: 'down' }]);
  });
});

describe.skipIf(!isInstalled('redis-server', 'redis-server', '--version'))('on a real Redis', () => {
  let server, redis, fleet;
  let prefixes = 0;
  const resultsOf = (calls) => calls.flat().map(({ result }) => result);
  const getsEventually = (member, result, path = '/') =>
    until(async () => resultsOf(await member.calls({ path }))[0] === result);

  beforeAll(async () => {
    server = await startRedis();
    redis = new Redis(server.port, '127.0.0.1').on('error', () => {});
    fleet = await startFleet(server.port, 4);
  });
  afterAll(async () => {
    redis?.disconnect();
    await Promise.all([...(fleet ?? []), server].map((each) => each?.stop()));
  });

  async function join(steps, options = {}) {
    const api = await serve(steps);
    const prefix = `test${++prefixes}`;
    await Promise.all(fleet.map((member) => member.start({ prefix, baseUrl: api.url, retry: false, ...options })));
    return { api, prefix };
  }

  it('four processes share one rate limit', async () => {
    const { api } = await join([200], { rateLimit: { limit: 20, per: '1h' } });
    const results = resultsOf(await Promise.all(fleet.map((member) => member.calls({ count: 15 }))));
    expect(api.requests).toHaveLength(20);
    expect(results.filter((result) => result === 'RATE_LIMITED')).toHaveLength(40);
  });

  it('calls wait for shared permits, and all get one', async () => {
    const { api } = await join([200], { rateLimit: { limit: 10, per: 300 } });
    const startedAt = performance.now();
    expect(resultsOf(await Promise.all(fleet.map((member) => member.calls({ count: 10 }))))).toEqual(
      times(40, () => 200),
    );
    expect(api.requests.at(-1).at - startedAt).toBeGreaterThanOrEqual(900);
  });

  it('a 429 seen by one process pauses the others, a latecomer too, and no other prefix', async () => {
    const { api, prefix } = await join(({ url }) => (url === '/limited' ? asksToWait(59) : 200));
    await fleet[0].calls({ path: '/limited' });
    await fleet[2].start({ prefix, baseUrl: api.url });
    await fleet[3].start({ prefix: 'other', baseUrl: api.url });
    await Promise.all(fleet.slice(1, 3).map((member) => getsEventually(member, 'PAUSED')));
    expect(resultsOf(await fleet[3].calls())).toEqual([200]);
  });

  describe('breakers', () => {
    const options = { breaker: { consecutiveFailures: 1, openFor: '1h' } };
    // 429 is neither health nor failure, so it shows that a breaker is closed and changes nothing.
    const byPath = ({ url }) => ({ '/down': 500, '/up': 200 })[url] ?? 429;

    /** Notices arrive in order, so once a later pause has come, the earlier ones have too. */
    async function catchUp(prefix, member) {
      const scope = (await redis.xrange(`${prefix}:v1:notices`, '-', '+'))[0][1][3];
      await redis.xadd(
        `${prefix}:v1:notices`,
        '*',
        'kind',
        'pause',
        'scope',
        scope,
        'sender',
        'x',
        'until',
        Date.now() + 2000,
        'since',
        0,
      );
      await until(async () => (await member.calls()) && (await member.events()).some(({ type }) => type === 'pause'));
    }

    it('one process does not open the others, and two do', async () => {
      const { prefix } = await join(byPath, options);
      await fleet[0].calls({ path: '/down' });
      await until(() => redis.exists(`${prefix}:v1:notices`));
      await catchUp(prefix, fleet[2]);
      expect(resultsOf(await fleet[2].calls())).toEqual(['HTTP_ERROR']);
      await fleet[1].calls({ path: '/down' });
      await getsEventually(fleet[2], 'CIRCUIT_OPEN');
    });

    it('a process that has reached the server since is not opened', async () => {
      const { prefix } = await join(byPath, options);
      await fleet[0].calls({ path: '/down' });
      await until(() => redis.exists(`${prefix}:v1:notices`));
      await fleet[2].load({ path: '/up', workers: 1, duration: 1000, rest: 100 });
      await fleet[1].calls({ path: '/down' });
      await getsEventually(fleet[3], 'CIRCUIT_OPEN');
      await catchUp(prefix, fleet[2]);
      expect(resultsOf(await fleet[2].calls())).toEqual(['HTTP_ERROR']);
    });
  });

  it('keys carry a version, expire, and hold no secret', async () => {
    const store = redisStore(redis, { prefix: 'keys' });
    const { client } = await scene([asksToWait(30)], {
      store,
      retry: false,
      scope: () => 'MARKER',
      rateLimit: { limit: 5, per: '1m' },
    });
    await failure(client.get('/'));
    await until(async () => (await redis.keys('keys:*')).length === 2);
    const [notices, rate] = (await redis.keys('keys:*')).sort();
    expect([notices, rate]).toEqual(['keys:v1:notices', expect.stringMatching(/^keys:v1:rate:[\da-f]{32}:5\/60000$/)]);
    expect(Math.min(await redis.pttl(notices), await redis.pttl(rate))).toBeGreaterThan(0);
    expect(JSON.stringify([await redis.xrange(notices, '-', '+'), await redis.zrange(rate, 0, -1)])).not.toContain(
      'MARKER',
    );
  });

  it('opens keys of format version 1', async () => {
    const hash = (scope) => createHash('sha256').update(scope).digest('hex').slice(0, 32);
    await redis.xadd(
      'old:v1:notices',
      '*',
      'kind',
      'pause',
      'scope',
      hash('a'),
      'sender',
      'x',
      'until',
      Date.now() + 59_000,
      'since',
      0,
    );
    await redis.zadd(
      `old:v1:rate:${hash('b')}:1000/3600000`,
      ...times(1000, (index) => [Date.now(), `ticket${index}`]).flat(),
    );
    const options = {
      store: redisStore(redis, { prefix: 'old' }),
      scope: ({ url }) => url.at(-1),
      rateLimit: { limit: 1000, per: '1h' },
    };
    const { client } = await scene([200], options);
    await until(() =>
      client
        .get('/a')
        .catch(({ code }) => code)
        .then((code) => code === 'PAUSED'),
    );
    expect((await failure(client.get('/b'))).code).toBe('RATE_LIMITED');
  });

  it.each([
    ['frozen', () => server.child.kill('SIGSTOP'), () => server.child.kill('SIGCONT')],
    ['killed', () => server.stop(), async () => (server = await startRedis(server.port))],
  ])('no call fails while Redis is %s, and sharing resumes', async (_name, breakIt, mendIt) => {
    const { api } = await join(({ url }) => (url === '/limited' ? asksToWait(59) : 200), {
      rateLimit: { limit: 1000, per: '1s' },
    });
    const reaches = (state) =>
      Promise.all(
        fleet.map((member) =>
          until(async () => (await member.events()).findLast(({ type }) => type === 'store')?.state === state),
        ),
      );
    const loads = Promise.all(fleet.map((member) => member.load({ workers: 2, duration: 1000, rest: 20 })));
    await until(() => api.requests.length > 8);
    await breakIt();
    await reaches('down');
    expect(new Set(resultsOf([...(await loads), await fleet[0].calls()]))).toEqual(new Set([200]));
    await mendIt();
    await reaches('up');
    await fleet[0].calls({ path: '/limited' });
    await getsEventually(fleet[1], 'PAUSED');
  });

  it('works on Redis Cluster, with either driver', async () => {
    const cluster = [
      '--cluster-enabled',
      'yes',
      '--cluster-port',
      String(await freePort()),
      '--cluster-announce-ip',
      '127.0.0.1',
    ];
    const node = await startRedis(undefined, ...cluster, '--dir', scratch());
    const admin = new Redis(node.port, '127.0.0.1');
    const drivers = [];
    onTestFinished(async () => {
      admin.disconnect();
      drivers[0]?.disconnect();
      await drivers[1]?.destroy();
      await node.stop();
    });
    await admin.call('CLUSTER', 'ADDSLOTSRANGE', '0', '16383');
    await until(async () => (await admin.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    drivers.push(
      new Cluster([{ host: '127.0.0.1', port: node.port }], { lazyConnect: true }),
      createCluster({ rootNodes: [{ url: `redis://127.0.0.1:${node.port}` }] }),
    );
    await Promise.all(drivers.map((driver) => driver.connect()));

    const api = await serve([200]);
    const [first, second] = drivers.map((driver) =>
      clientWith({ store: redisStore(driver), rateLimit: { limit: 1, per: '1h' } }),
    );
    await first.get(api.url);
    expect((await failure(second.get(api.url))).code).toBe('RATE_LIMITED');
  });
});
