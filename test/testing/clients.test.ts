import { setTimeout as sleep } from 'node:timers/promises';
import { retry } from 'got-through';
import { clientCredentials } from 'got-through/oauth';
import { resetClients, skipWaits } from 'got-through/testing';
import { beforeEach, describe, expect, it } from 'vitest';
import { runScript } from '../support/processes.js';
import { clientWith, failure, scene, serve, times } from '../support/servers.js';

const waitFor = (seconds) => ({ status: 429, headers: { 'retry-after': seconds } });

describe('resetClients', () => {
  it('makes a client and its extensions forget a breaker, a pause and a cache, and they still share what they learn', async () => {
    let step = { body: 'old' };
    const { client } = await scene(() => step, {
      retry: false,
      cache: { ttl: '1h' },
      breaker: { consecutiveFailures: 1, openFor: '1h' },
    });
    const extension = client.extend({ timeout: '5s' });
    await client.get('/cached');
    for (const [trouble, code] of [
      [500, 'CIRCUIT_OPEN'],
      [waitFor(50), 'PAUSED'],
    ]) {
      step = trouble;
      await failure(client.get('/'));
      expect((await failure(extension.get('/'))).code).toBe(code);
      resetClients();
      expect(client.stats()).toEqual({});
      step = { body: 'new' };
      expect((await extension.get('/cached')).body).toBe('new');
    }
  });

  it('forgets a token, cuts no call short, and leaves a closed client closed', async () => {
    const logins = await serve([{ body: { access_token: 't', expires_in: 3600 } }]);
    const auth = clientCredentials({ tokenUrl: logins.url, clientId: 'a', clientSecret: 'b' });
    const { client } = await scene([{ delay: 50 }], { auth });
    await client.get('/');
    const underWay = client.get('/');
    resetClients();
    await Promise.all([underWay, client.get('/')]);
    expect(logins.requests).toHaveLength(2);
    await client.close();
    resetClients();
    expect((await failure(client.get('/'))).code).toBe('CLIENT_CLOSED');
  });

  it('keeps no client alive', async () => {
    const { stdout } = await runScript(`
      import { setFlagsFromString } from 'node:v8';
      import { runInNewContext } from 'node:vm';
      import { createClient } from 'got-through';
      import { resetClients, skipWaits } from 'got-through/testing';
      setFlagsFromString('--expose-gc');
      skipWaits();
      function make() {
        const onEvent = () => {};
        const client = createClient({ onEvent });
        resetClients();
        client.stats();
        return new WeakRef(onEvent);
      }
      const held = make();
      await new Promise(setImmediate);
      runInNewContext('gc')();
      console.log(held.deref());`);
    expect(stdout).toBe('undefined\n');
  });
});

// Each of these would outlast the test's time limit if its waits were real.
describe('skipWaits', () => {
  beforeEach(() => skipWaits());
  const long = { timeout: '1d', retry: { maxRetryAfter: '1h' }, pause: { max: '1h' } };

  it('passes over Retry-After and backoff, for many calls at once', async () => {
    const seen = new Map();
    const steps = ({ url }) =>
      [waitFor(600), 503, waitFor(600), 200][seen.set(url, (seen.get(url) ?? -1) + 1).get(url)];
    const { client } = await scene(steps, { ...long, breaker: false });
    const replies = await Promise.all(times(10, (item) => client.get(`/items/${item}`)));
    expect(replies.map(({ attempts }) => attempts.length)).toEqual(times(10, () => 4));
    expect(replies[0].attempts[0].wait).toBeGreaterThanOrEqual(600_000);
  });

  it('passes over a pause, a rate limit and the backoff of retry()', async () => {
    const { client, requests } = await scene([waitFor(600), 200], {
      ...long,
      retry: false,
      rateLimit: { limit: 1, per: '1h' },
    });
    await failure(client.get('/'));
    await Promise.all(times(5, () => client.get('/')));
    expect(requests).toHaveLength(6);
    const work = ({ attempt }) => (attempt < 3 ? Promise.reject(new Error('Not yet.')) : attempt);
    expect(await retry(work, { timeout: '1d', backoff: { initial: '1h', max: '1h' } })).toBe(3);
  });

  it('ends a call as it would have ended, a patient one too', async () => {
    const asked = await scene(() => waitFor(20));
    expect(await failure(asked.client.get('/'))).toMatchObject({ stopReason: 'deadline', attempts: { length: 2 } });
    const { url, requests } = await serve([503]);
    const client = clientWith({ baseUrl: url, patient: true });
    const errors = await Promise.all(times(5, (item) => failure(client.get(`/items/${item}`))));
    expect(errors.map(({ status }) => status)).toEqual(times(5, () => 503));
    expect(requests.length).toBeLessThan(400);
  });

  it('neither cuts a slow reply short nor waits for it', async () => {
    const slow = await scene([{ delay: 600 }]);
    const { client } = await scene([waitFor(600), 200], long);
    const replies = await Promise.all([slow.client.get('/'), client.get('/')]);
    expect(replies.map(({ status }) => status)).toEqual([200, 200]);
  });
});

it('waits again once skipWaits has been ended, however often it was called', async () => {
  const { client, requests } = await scene([waitFor(20), 200]);
  skipWaits();
  skipWaits()();
  const controller = new AbortController();
  const call = failure(client.get('/', { signal: controller.signal }));
  await sleep(200);
  controller.abort();
  expect([(await call).code, requests.length <= 1]).toEqual(['ABORTED', true]);
});
