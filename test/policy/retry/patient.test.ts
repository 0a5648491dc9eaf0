import { describe, expect, it, vi } from 'vitest';
import { createClient, explainPolicy, parsePolicy } from '#src/index.js';
import { times } from '../../support/servers.js';
import { advance, asksToWait, ending, finish, later, simulate } from '../../support/simulation.js';

const patient = { patient: true };
const downUntil = (end, step) => (request) => (request.at < end ? step : { delay: 10 });
const failures = (endings) => endings.filter(({ error }) => error);

/** Loops that take items from one list, as a job does. Resolves to how each item ended. */
async function job(count, loops, start) {
  const endings = [];
  let taken = 0;
  const loop = async () => {
    for (let item; (item = taken++) < count;) {
      const startedAt = performance.now();
      endings[item] = { startedAt, ...(await ending(start(item))) };
    }
  };
  await finish(times(loops, loop));
  return endings;
}

describe('a patient job', () => {
  it.each([
    [1, 503],
    [10, 503],
    [10, 500],
    [40, 502],
    [10, 'reset'],
  ])('of %i loops loses nothing to an outage of %s, and spares the server', async (loops, step) => {
    const { client, requests } = simulate(
      (request) => (request.at < 50 ? {} : downUntil(8000, step)(request)),
      patient,
    );
    expect(failures(await job(3000, loops, (item) => client.get(`/items/${item}`)))).toEqual([]);
    expect(requests.length - 3000).toBeLessThanOrEqual(100);
  });

  it('gets each POST through once, when the port opens', async () => {
    const { client, requests } = simulate(downUntil(8000, 'refuse'), patient);
    expect(failures(await job(100, 4, () => client.post('/orders')))).toEqual([]);
    expect(requests.filter(({ answeredAt }) => answeredAt)).toHaveLength(100);
  });

  it.each([
    ['among other loops', 10, 50],
    ['at the end of the list', 10, 299],
    ['in a lone loop', 1, 50],
  ])('gives up within seconds on an item that always gets 500 %s', async (_, loops, bad) => {
    const { client, requests } = simulate(({ path }) => (path === `/items/${bad}` ? 500 : { delay: 20 }), patient);
    const failed = failures(await job(300, loops, (item) => client.get(`/items/${item}`)));
    expect(failed).toMatchObject([{ error: { status: 500, stopReason: 'attempts' } }]);
    expect(failed[0].at - failed[0].startedAt).toBeLessThan(5000);
    expect(requests.length).toBeLessThanOrEqual(305);
  });

  it('gives up within seconds on several items of one burst that always get 500', async () => {
    const bad = ['/items/3', '/items/11', '/items/12'];
    const { client } = simulate(({ path }) => ({ status: bad.includes(path) ? 500 : 200, delay: 20 }), patient);
    const endings = await finish(times(20, (item) => later(item, () => client.get(`/items/${item}`))));
    expect(failures(endings).map(({ error, at }) => [error.stopReason, at < 5000])).toEqual(
      times(3, () => ['attempts', true]),
    );
  });

  it.each([true, false])('and an ordinary call keep their ways behind a cache; patient first: %s', async (isFirst) => {
    const { client } = simulate(downUntil(8000, 503), { cache: { ttl: '1m' } });
    const endings = await finish([isFirst, !isFirst].map((patient) => client.get('/rates', { patient })));
    const [ofJob, ofPerson] = isFirst ? endings : endings.reverse();
    expect([ofJob.error, ofPerson.error.status]).toEqual([undefined, 503]);
    expect(ofPerson.at).toBeLessThan(5000);
  });

  it.each([0, 3, 30])("ends by its deadline with the server's error, with calls %i ms apart", async (gap) => {
    const { client, requests } = simulate([{ status: 503, delay: 5 }], { ...patient, timeout: '20s' });
    const endings = await finish(times(300, (index) => later(index * gap, () => client.get(`/items/${index}`))));
    for (const [index, { error, at }] of endings.entries()) {
      expect(error.status ?? error.code).toBeOneOf([503, 'DEADLINE_EXCEEDED']);
      expect(at - index * gap).toSatisfy((took) => took > 17_000 && took <= 20_000);
    }
    expect(endings.filter(({ error }) => error.status === 503).length).toBeGreaterThan(295);
    expect(requests.length).toBeLessThanOrEqual(100);
  });

  it("says of a write that never left that it did nothing, and shows no other call's reply", async () => {
    const { client } = simulate([{ status: 503, body: { of: 'another' } }], { ...patient, timeout: '10s' });
    const reads = times(30, () => ending(client.get('/orders')));
    const [write] = await finish([
      later(5000, () => client.get('/orders', { idempotent: false, timeout: 200 })),
      ...reads,
    ]);
    expect(write.error).toMatchObject({ status: 503, effect: 'none', stopReason: 'deadline', attempts: [] });
    expect(write.error.response.body).toBeUndefined();
  });
});

describe('a patient call', () => {
  it.each([
    ['a write in doubt', 'post', 'reset'],
    ['a write that gets 503', 'post', 503],
    ['a plain 4xx', 'get', 404],
  ])('ends at once on %s', async (_, method, step) => {
    const { client, requests } = simulate([step], patient);
    expect((await finish(client[method]('/'))).at).toBe(1);
    expect(requests).toHaveLength(1);
  });

  it('has five minutes by default', async () => {
    const { client } = simulate([502]);
    const { error, at } = await finish(client.get('/', patient));
    expect(error).toMatchObject({ status: 502, stopReason: 'deadline' });
    expect(at).toSatisfy((took) => took > 295_000 && took <= 300_000);
  });

  it('sits out a Retry-After that an ordinary call refuses', async () => {
    const { client, sentAt } = simulate([asksToWait(120), 200], parsePolicy({ patient: true }));
    expect((await finish(client.get('/'))).response.status).toBe(200);
    expect(sentAt()[1]).toBeGreaterThanOrEqual(120_000);
  });

  it.each([
    [{ retry: { attempts: 3 } }, 503, 3, 'attempts'],
    [{ retry: false }, 503, 1, 'attempts'],
    [{ retry: { maxRetryAfter: '10s' } }, asksToWait(20), 1, 'retry-after'],
    [{ patient: false }, 503, 4, 'attempts'],
  ])('is bound by %j', async (options, step, attempts, stopReason) => {
    const { client, requests } = simulate([step], patient);
    expect((await finish(client.get('/', options))).error.stopReason).toContain(stopReason);
    expect(requests).toHaveLength(attempts);
  });

  it('leaves an ordinary call to fail fast, shows in stats(), and ends on abort', async () => {
    const { client } = simulate([502]);
    const controller = new AbortController();
    const waiting = times(50, () => ending(client.get('/', { ...patient, signal: controller.signal })));
    await advance(5500);
    expect(client.stats()['http://api.test']).toMatchObject({ breaker: 'open', queued: 50, waiting: { probe: 50 } });
    expect((await ending(client.get('/'))).error.code).toBe('CIRCUIT_OPEN');
    controller.abort();
    expect(new Set((await Promise.all(waiting)).map(({ error }) => error.code))).toEqual(new Set(['ABORTED']));
    expect(vi.getTimerCount()).toBe(0);
  });

  it('comes after ordinary calls in a queue', async () => {
    const { client, requests } = simulate([200], { concurrency: { limit: 1 } });
    await finish([...times(5, () => client.get('/job', patient)), client.get('/me')]);
    expect(requests.findIndex(({ path }) => path === '/me')).toBeLessThanOrEqual(1);
  });

  it('is explained, and refused if it is no boolean', () => {
    expect(explainPolicy(patient)).toMatch(/Longest call: 5 min, the deadline\.[^]*Patient: .* until its deadline/);
    expect(() => createClient({ patient: 'very' })).toThrow(/patient/);
  });
});
