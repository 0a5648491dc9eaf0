// A suite whose tests share one client. Each leaves it in a state that would fail the others, and has waits of minutes.
const assert = require('node:assert/strict');

/** `answer` mocks the next replies to https://api.test/, each a status and headers. */
exports.declareSuite = (test, createClient, answer) => {
  const client = createClient({
    baseUrl: 'https://api.test',
    timeout: '1h',
    retry: { maxRetryAfter: '10m' },
    cache: { ttl: '1h' },
    breaker: { consecutiveFailures: 4, openFor: '1d' },
  });
  const throttled = [429, { 'retry-after': '300' }];
  const tests = {
    async 'waits three times'() {
      answer([throttled, throttled, throttled, [200]]);
      assert.equal((await client.get('/')).attempts.length, 4);
    },
    async 'opens the breaker'() {
      answer([[503], [503], [503], [503]]);
      await assert.rejects(client.get('/'), { status: 503 });
      await assert.rejects(client.get('/'), { code: 'CIRCUIT_OPEN' });
    },
  };
  for (const round of [1, 2]) for (const [name, run] of Object.entries(tests)) test(`${name}, round ${round}`, run);
};

exports.byNock = (nock) => (replies) => {
  for (const [status, headers] of replies) nock('https://api.test').get('/').reply(status, '', headers);
};

exports.byMsw =
  (server, { http, HttpResponse }) =>
  (replies) =>
    server.resetHandlers(
      http.get('https://api.test/', () => {
        const [status, headers] = replies.shift();
        return new HttpResponse(null, { status, headers });
      }),
    );
