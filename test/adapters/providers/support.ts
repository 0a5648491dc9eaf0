import nock from 'nock';
import { onTestFinished } from 'vitest';
import { createClient } from '#src/index.js';
import { fakeTime, simulate } from '../../support/simulation.js';

export const home = 'http://api.test';

/** A policy on a fake clock. The transport is in memory, and `baseUrl` is replaced. */
export const against = (policy, steps, options = {}) => simulate(steps, { ...policy, baseUrl: home, ...options });

/** Stands in for `origins`, with real connections off, until the test ends. Returns the requests that come. */
export function mockHosts(origins, answer: (request) => unknown[] = () => [200, { ok: true }]) {
  const requests = [];
  nock.disableNetConnect();
  onTestFinished(() => {
    nock.cleanAll();
    nock.enableNetConnect();
  });
  for (const origin of origins) {
    for (const method of ['GET', 'POST']) {
      nock(origin)
        .persist()
        .intercept(/.*/, method)
        .reply(function (path, body) {
          const request = { origin, method, path, body, headers: this.req.headers };
          requests.push(request);
          return answer(request);
        });
    }
  }
  return requests;
}

/** A client on a fake clock whose server is silent for `gap` before its headers and before each of `chunks`. */
export function trickling(policy, type, chunks, gap) {
  fakeTime();
  const send = (_request, listener) => {
    listener.onSent();
    const timers = [
      setTimeout(() => listener.onHead(200, { 'content-type': type }), gap),
      ...chunks.map((chunk, index) => setTimeout(() => listener.onData(Buffer.from(chunk)), gap * (index + 2))),
      setTimeout(() => listener.onEnd(), gap * (chunks.length + 1) + 1),
    ];
    return { pause() {}, resume() {}, abort: () => timers.forEach(clearTimeout) };
  };
  const transport = { name: 'trickling', createPool: () => ({ send, close() {} }) };
  return createClient({ ...policy, baseUrl: home, transport });
}

export const minutes = (count) => count * 60_000;
