// Every client gets keep-alive connections, four attempts, a 10 s timeout for each unless one is named, and backoff that starts at
// 250 ms and doubles. The rest is its own default. Each parses the JSON reply, and throws on an HTTP error.
// Those of the trouble benchmark take a GET's `headers`. Only ours know `patient`, and a `total` timeout.
import http from 'node:http';
import { createRequire } from 'node:module';

const agent = () => new http.Agent({ keepAlive: true });
const jsonHeaders = { 'content-type': 'application/json' };
const backoff = (retry) => 250 * 2 ** (retry - 1);

/** An entry point of this checkout, or of the build in `folder`. */
const load = (name, folder) => import(folder ? createRequire(`${folder}/`).resolve(name) : name);

async function ours(baseUrl, { folder, attempt, total, patient }, options) {
  const client = (await load('got-through', folder)).createClient({
    baseUrl,
    ...((attempt || total) && { timeout: { attempt, total } }),
    ...(patient && { patient }),
    ...options,
  });
  return {
    get: async (path, options) => (await client.get(path, options)).body,
    post: async (path, json) => (await client.post(path, { json })).body,
  };
}

async function gotWith(retry, attempt) {
  const { default: got } = await import('got');
  return got.extend({ agent: { http: agent() }, timeout: { request: attempt }, responseType: 'json', retry });
}

function fromSend(send) {
  return {
    get: (path, options) => send(path, 'GET', undefined, options?.headers),
    post: (path, json) => send(path, 'POST', json),
  };
}

export const clients = {
  'got-through on undici': async (url, setUp) =>
    ours(url, setUp, { transport: (await load('got-through/undici', setUp.folder)).undiciTransport() }),
  'got-through on got': (url, setUp) => ours(url, setUp),

  async got(url, { attempt = 10_000 }) {
    const calculateDelay = ({ computedValue, retryAfter, attemptCount }) =>
      computedValue && (retryAfter ?? backoff(attemptCount));
    const got = await gotWith({ limit: 3, calculateDelay }, attempt);
    return fromSend(async (path, method, json, headers) => (await got(url + path, { method, json, headers })).body);
  },

  async 'got + p-retry + opossum'(url, { attempt = 10_000 }) {
    const [{ default: pRetry }, { default: CircuitBreaker }] = [await import('p-retry'), await import('opossum')];
    const got = await gotWith({ limit: 0 }, attempt);
    const send = (path, method, json, headers) => got(url + path, { method, json, headers });
    const breaker = new CircuitBreaker(send, { timeout: false });
    return fromSend(
      async (...request) => (await pRetry(() => breaker.fire(...request), { retries: 3, minTimeout: 250 })).body,
    );
  },

  async 'undici RetryAgent'(url, { attempt = 10_000 }) {
    const { Agent, RetryAgent } = await import('undici');
    const dispatcher = new RetryAgent(new Agent({ headersTimeout: attempt, bodyTimeout: attempt }), {
      maxRetries: 3,
      minTimeout: 250,
    });
    return fromSend(async (path, method, json, headers) => {
      const { statusCode, body } = await dispatcher.request({
        origin: url,
        path,
        method,
        headers,
        ...(json && { headers: jsonHeaders, body: JSON.stringify(json) }),
      });
      if (statusCode >= 400) throw new Error(`HTTP ${statusCode}`, { cause: await body.dump() });
      return body.json();
    });
  },

  async ky(url, { attempt = 10_000 }) {
    const ky = (await import('../peers/index.js')).ky.create({ timeout: attempt, retry: { limit: 3, delay: backoff } });
    return fromSend((path, method, json) => ky(url + path, { method, json }).json());
  },

  async 'axios-retry'(url, { attempt = 10_000 }) {
    const { axios, axiosRetry } = await import('../peers/index.js');
    const instance = axios.create({ baseURL: url, timeout: attempt, httpAgent: agent(), proxy: false });
    axiosRetry(instance, {
      retries: 3,
      shouldResetTimeout: true,
      retryDelay: (retry, error) => axiosRetry.exponentialDelay(retry, error, 125),
    });
    return fromSend(async (path, method, data) => (await instance.request({ url: path, method, data })).data);
  },

  async 'cockatiel + fetch'(url, { attempt = 10_000 }) {
    const { wrap, retry, circuitBreaker, timeout, handleAll, ExponentialBackoff, ConsecutiveBreaker, TimeoutStrategy } =
      (await import('../peers/index.js')).cockatiel;
    const policy = wrap(
      retry(handleAll, { maxAttempts: 3, backoff: new ExponentialBackoff({ initialDelay: 250 }) }),
      circuitBreaker(handleAll, { halfOpenAfter: 1000, breaker: new ConsecutiveBreaker(20) }),
      timeout(attempt, TimeoutStrategy.Cooperative),
    );
    return fromSend((path, method, json) =>
      policy.execute(async ({ signal }) => {
        const response = await fetch(url + path, {
          method,
          signal,
          ...(json && { headers: jsonHeaders, body: JSON.stringify(json) }),
        });
        if (!response.ok) throw new Error(`HTTP ${response.status}`, { cause: await response.text() });
        return response.json();
      }),
    );
  },
};
