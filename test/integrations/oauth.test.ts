import diagnostics from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { clientCredentials } from '#src/integrations/oauth/index.js';
import { certificate } from '../support/certificates.js';
import { runScript } from '../support/processes.js';
import { clientWith, failure, quick, serve, times, until } from '../support/servers.js';

const clientSecret = 'hush_hush';
const issue = (number, more = { expires_in: 3600 }) => ({ body: { access_token: `token_${number}`, ...more } });
const refuse = (status, error, headers = {}) => ({ status, headers, body: { error } });

/** A token endpoint, and an API that answers with the token that it got. Time moves only by `skip`. */
async function scene(script = (number) => issue(number), options = {}, accepts = () => true) {
  vi.useFakeTimers({ toFake: ['Date', 'performance'] });
  vi.spyOn(Math, 'random').mockReturnValue(0);
  onTestFinished(() => void vi.useRealTimers().restoreAllMocks());
  const login = await serve((_request, index) => script(index + 1));
  const api = await serve(async ({ headers, url }) => {
    const token = headers.authorization.slice('Bearer '.length);
    return (await accepts(token, url)) ? { body: token } : 401;
  });
  const auth = clientCredentials({ tokenUrl: `${login.url}/token`, clientId: 'me', clientSecret, ...options });
  const client = clientWith({ baseUrl: api.url, auth, retry: quick });
  const used = async (path = '/') => (await client.get(path)).body;
  return { auth, client, api, logins: login.requests, used };
}

const skip = (seconds) => vi.advanceTimersByTime(seconds * 1000);

function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

describe('the login', () => {
  it('is one for all calls, is retried, and is encoded as RFC 6749 says', async () => {
    const options = { clientId: 'a:b', clientSecret: 'c +/é%\n', scope: ['x', 'y'], form: { resource: ['r', 's'] } };
    const { used, logins } = await scene((number) => [503, 'reset'][number - 1] ?? issue(1), options);
    expect(new Set(await Promise.all(times(50, () => used())))).toEqual(new Set(['token_1']));
    expect(logins).toHaveLength(3);
    expect(atob(logins[2].headers.authorization.slice(6))).toBe('a%3Ab:c+%2B%2F%C3%A9%25');
    expect(String(logins[2].body)).toBe('grant_type=client_credentials&resource=r&resource=s&scope=x+y');
  });

  it('can carry the credentials in its body, over TLS of its own', async () => {
    const tls = await certificate('login');
    const { url, requests } = await serve([issue(1)], { tls });
    const options = { tokenUrl: url, clientId: 'me', clientSecret, credentialsIn: 'body', tls: { ca: tls.cert } };
    expect(await clientCredentials(options).bearer()).toBe('token_1');
    expect(String(requests[0].body)).toBe('grant_type=client_credentials&client_id=me&client_secret=hush_hush');
    expect(requests[0].headers).not.toHaveProperty('authorization');
  });

  it('can go through a proxy', async () => {
    const proxy = await serve([issue(1)]);
    const { used, logins } = await scene(undefined, { proxy: proxy.url });
    await used();
    expect([proxy.requests.length, logins.length]).toEqual([1, 0]);
  });

  it('goes on for the others when the call that began it is aborted', async () => {
    const answer = gate();
    const { client, used, logins } = await scene(() => answer);
    const controller = new AbortController();
    const first = failure(client.post('/', { signal: controller.signal }));
    await until(() => logins.length === 1);
    controller.abort();
    expect(await first).toMatchObject({ code: 'ABORTED', effect: 'none' });
    const second = used();
    answer.open(issue(1));
    expect([await second, logins.length]).toEqual(['token_1', 1]);
  });

  it('keeps the process alive only while someone waits for it', async () => {
    const wait = (seconds) => ({ status: 503, headers: { 'retry-after': seconds } });
    const login = await serve([wait(0.05), issue(1), wait(0.05), issue(2), wait(25)]);
    const api = await serve([200]);
    const { stdout } = await runScript(`
      import { createClient } from './src/index.ts';
      import { clientCredentials } from './src/integrations/oauth/index.ts';
      const auth = () => clientCredentials({ tokenUrl: '${login.url}', clientId: 'a', clientSecret: 'b' });
      const call = (options) => createClient({ auth: auth() }).get('${api.url}', options);
      console.log((await call()).status, await auth().bearer(), await call({ timeout: 300 }).catch(({ code }) => code));`);
    expect([stdout, login.requests.length]).toEqual(['200 token_2 DEADLINE_EXCEEDED\n', 5]);
  });

  it.each([
    [{ tokenUrl: 'login.test' }, 'tokenUrl'],
    [{ clientSecret: undefined }, 'clientSecret'],
    [{ clientId: '' }, 'clientId'],
    [{ scopes: 'a' }, 'did you mean scope'],
    [{ form: 'audience=a' }, 'form'],
    [{ proxy: 'socks://127.0.0.1' }, 'proxy'],
  ])('refuses %j at once', (options, named) => {
    const make = () => clientCredentials({ tokenUrl: 'http://127.0.0.1', clientId: 'a', clientSecret, ...options });
    expect(make).toThrow(expect.objectContaining({ code: 'INVALID_OPTIONS', message: expect.stringContaining(named) }));
  });
});

describe('renewal', () => {
  it.each([
    [3600, 3200, 3400],
    ['3600', 3200, 3400],
    [100, 60, 80],
    [undefined, 3500, 9000],
    ['soon', 3500, 9000],
  ])('holds no call up, with expires_in %j', async (life, early, due) => {
    const { used, logins } = await scene((number) => issue(number, { expires_in: life }));
    await used();
    skip(early);
    expect([await used(), await used(), logins.length]).toEqual(['token_1', 'token_1', 1]);
    skip(due - early);
    expect(await used()).toBe('token_1');
    await until(async () => (await used()) === 'token_2');
    expect(logins).toHaveLength(2);
  });

  it('is waited for in the last moments of a token', async () => {
    const { used } = await scene();
    await used();
    skip(3596);
    expect(await used()).toBe('token_2');
  });

  it.each([3400, 3599])('fails no call from %d s until the token has expired', async (age) => {
    const { used, logins } = await scene((number) => (number === 1 ? issue(1) : 400));
    await used();
    skip(age);
    for (let call = 0; call < 10; call++) expect(await used()).toBe('token_1');
    expect(logins.length).toBeLessThanOrEqual(2);
    skip(200);
    await expect(used()).rejects.toMatchObject({ code: 'LOGIN_FAILED' });
  });

  it('follows a 401 once, for all calls and clients, each time', async () => {
    let valid = 1;
    const { auth, api, used, logins } = await scene(undefined, {}, (token) => token === `token_${valid}`);
    const other = clientWith({ baseUrl: api.url, auth: { ...auth } });
    for (; valid <= 5; valid++) {
      await Promise.all(times(10, (index) => (index % 2 ? used() : other.post('/'))));
      expect(logins).toHaveLength(valid);
    }
  });

  it('does not follow a 401 for a token that has been replaced meanwhile', async () => {
    const late = gate();
    const accepts = (token, url) => url === '/' || token !== 'token_1' || late;
    const { used, api, logins } = await scene((number) => issue(number, { expires_in: 5 }), {}, accepts);
    const slow = used('/slow');
    await until(() => api.requests.length === 1);
    skip(5);
    expect(await used()).toBe('token_2');
    late.open(false);
    expect([await slow, logins.length]).toEqual(['token_2', 2]);
  });

  it('follows the 401 of a call that cannot be sent again', async () => {
    const { client, used, api } = await scene(undefined, {}, (token) => token !== 'token_1');
    await expect(client.post('/', { body: new Blob(['a']).stream() })).rejects.toMatchObject({ status: 401 });
    expect([await used(), api.requests.length]).toEqual(['token_2', 2]);
  });

  it('slows down when no token will do for one route, and leaves the others working', async () => {
    const { used, logins } = await scene(undefined, {}, (_token, url) => url === '/');
    for (let call = 0; call < 20; call++) {
      await expect(used('/locked')).rejects.toMatchObject({ status: 401 });
      await used();
    }
    expect(logins).toHaveLength(3);
    skip(30);
    await failure(used('/locked'));
    expect(logins).toHaveLength(4);
  });
});

describe('a failed login', () => {
  const echo = { 'x-request-id': `id-${clientSecret}`, 'content-type': 'application/json' };

  it.each([
    ['401: invalid_client', { status: 401, headers: echo, body: { error: 'invalid_client', detail: clientSecret } }],
    ['400: unknown_tenant', refuse(400, 'unknown_tenant')],
    ['answered 400.', refuse(400, `bad_${clientSecret}`)],
    ['200: bad_credentials', refuse(200, 'bad_credentials')],
    ['200: no usable access_token', { headers: echo, body: '{"access_token":"token_1' }],
    ['200: no usable access_token', { body: { access_token: 'token_1\0' } }],
    ['307: a redirect', { status: 307, headers: { location: `/?${clientSecret}` } }],
  ])('says "%s", and no secret', async (said, reply) => {
    const events = [];
    const subscriber = (event) => events.push(event);
    diagnostics.subscribe('got-through:event', subscriber);
    onTestFinished(() => void diagnostics.unsubscribe('got-through:event', subscriber));
    const { client, auth, api, logins } = await scene(() => reply, { credentialsIn: 'body' });
    const error = await failure(client.post('/'));
    expect(error).toMatchObject({ code: 'LOGIN_FAILED', effect: 'none', stopReason: 'not-retryable' });
    expect(error.message).toContain(said);
    expect([logins.length, api.requests.length]).toEqual([1, 0]);
    expect(inspect([error, events, auth, client], { depth: null, showHidden: true })).not.toMatch(/hush|token_1/);
  });

  it('is not repeated for each call, but is in the end', async () => {
    let isWrong = true;
    const { used, logins } = await scene(() => (isWrong ? refuse(401, 'invalid_client') : issue(1)));
    for (let call = 0; call < 50; call++) await expect(used()).rejects.toThrow('invalid_client');
    expect(logins).toHaveLength(2);
    isWrong = false;
    skip(30);
    expect(await used()).toBe('token_1');
  });

  it('binds later calls to its Retry-After', async () => {
    const busy = refuse(503, 'temporarily_unavailable', { 'retry-after': 120 });
    const { used, logins } = await scene((number) => (number === 1 ? busy : issue(2)));
    expect(await failure(used())).toMatchObject({ effect: 'none', stopReason: 'retry-after' });
    skip(100);
    expect((await failure(used())).retryAfter).toBeLessThanOrEqual(20_000);
    expect(logins).toHaveLength(1);
    skip(20);
    expect(await used()).toBe('token_2');
  });

  it('has effect none after an outage, which the next call need not wait out', async () => {
    const { client, used } = await scene((number) => (number <= 4 ? 'reset' : issue(5)));
    const error = await failure(client.post('/'));
    expect(error).toMatchObject({ effect: 'none', stopReason: 'attempts', cause: { code: 'ECONNRESET' } });
    expect(await used()).toBe('token_5');
  });
});

it('keeps a login off an address that its publicOnly refuses', async () => {
  const { client, logins } = await scene(undefined, { publicOnly: true });
  expect(await failure(client.get('/'))).toMatchObject({ code: 'LOGIN_FAILED', cause: { code: 'ADDRESS_REFUSED' } });
  expect(logins).toHaveLength(0);
});
