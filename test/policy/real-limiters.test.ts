import http from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { limiters } from '../support/front-servers.js';
import { isInstalled } from '../support/processes.js';
import { clientWith, listen, times } from '../support/servers.js';

/** Makes 300 calls from `loops` loops, with no options, through a limiter to a server whose replies take `latency`. */
async function callThrough(startLimiter, { loops, latency }) {
  const upstream = await listen(http.createServer((_request, response) => setTimeout(() => response.end(), latency)));
  const limiter = await startLimiter(new URL(upstream).host);
  onTestFinished(limiter.stop);
  const client = clientWith({ baseUrl: `http://127.0.0.1:${limiter.port}` });
  const paths = times(300, (index) => `/items/${index}`).values();
  const failures = [];
  async function loop() {
    for (const path of paths) await client.get(path).catch(({ code }) => failures.push(code));
  }
  await Promise.all(times(loops, loop));
  return { failures, refusals: await limiter.refusals() };
}

function expectAllThrough({ failures, refusals }, mostRefusals) {
  expect(failures).toEqual([]);
  expect(refusals).toBeGreaterThan(0);
  expect(refusals).toBeLessThanOrEqual(mostRefusals);
}

describe.skipIf(!isInstalled('nginx', 'nginx', '-v'))('nginx', () => {
  it('lets every call of 30 loops through a limit_conn of 5', async () => {
    expectAllThrough(await callThrough(limiters.limit_conn, { loops: 30, latency: 80 }), 600);
  });

  it('lets all of 300 calls at once through a limit_req of 40 a second', async () => {
    expectAllThrough(await callThrough(limiters.limit_req, { loops: 300, latency: 0 }), 900);
  });
});

describe.skipIf(!isInstalled('haproxy', 'haproxy', '-v'))('HAProxy', () => {
  it('lets every call of 30 loops through a maxconn of 5 with a short queue', async () => {
    expectAllThrough(await callThrough(limiters.haproxy, { loops: 30, latency: 80 }), 600);
  });
});
