// What is drawn: a client, its calls, and what the server does to each. All of it is plain data, so that it prints.
import fc from 'fast-check';

export const optional = (arbitrary) => fc.oneof(fc.constant(undefined), arbitrary);
export const between = (min, max) => fc.integer({ min, max });
export const record = (fields) => fc.record(fields, { noNullPrototype: true });

/** Draws from `[weight, value or arbitrary]` pairs, and shrinks towards the first. */
export function weighted(...pairs) {
  const choices = pairs.map(([weight, value]) => ({
    weight,
    arbitrary: value instanceof fc.Arbitrary ? value : fc.constant(value),
  }));
  return fc.oneof({ withCrossShrink: true }, ...choices);
}

const rarely = (arbitrary) => weighted([4, undefined], [1, arbitrary]);
const oneOf = fc.constantFrom;

const wait = record({
  seconds: weighted([4, 1], [3, 3], [1, 3600]),
  form: oneOf('seconds', 'milliseconds', 'draft', 'older draft', 'vendor'),
});

/** `time(min, max)` draws a duration, given in milliseconds of the fake clock. */
function step(time, { well, ill }) {
  const broken = rarely(oneOf('cut-body', 'stall-body'));
  const reply = weighted(
    [8 * well, record({ status: oneOf(200), large: rarely(oneOf(true)), inPieces: fc.boolean(), fault: broken })],
    [5 * well, record({ status: oneOf(307, 302, 303, 308, 301), to: oneOf('elsewhere', 'elsewhere', 'here') })],
    [4 * ill, record({ status: oneOf(500, 503, 408, 502, 504), wait: optional(wait), fault: broken })],
    [2, record({ status: oneOf(429), wait: weighted([3, wait], [1, undefined]), fault: broken })],
    [
      1,
      record({
        status: oneOf(200),
        wait: wait.filter(({ form }) => !form.endsWith('seconds')),
        fault: rarely(oneOf('cut-body')),
      }),
    ],
    [2, record({ status: oneOf(401, 401, 404, 409) })],
    [3 * ill, record({ fault: oneOf('reset', 'stall', 'stall', 'refuse') })],
  );
  return fc.tuple(reply, time(1, 400)).map(([reply, delay]) => ({ ...reply, delay }));
}

function client(time, exact, theme) {
  const timeout = record({ attempt: time(100, 3000), total: time(100, 8000) });
  return record({
    // The defaults take too long on a real clock.
    timeout: exact ? weighted([4, timeout], [theme.ill, undefined]) : timeout,
    retry: record({
      attempts: weighted([4, between(1, 5)], [1, undefined]),
      backoff: record({ initial: time(0, 300), jitter: oneOf('none', 'full', 'equal', 'decorrelated') }),
      statuses: rarely(fc.subarray([404, 408, 429, 500, 503])),
      policy: rarely(oneOf('eager', 'slow', 'hung')),
    }),
    credential: oneOf('header', 'key', 'cookie', 'hook', 'bearer', 'bearer'),
    breaker: rarely(
      weighted([1, false], [4, record({ consecutiveFailures: between(1, 4), openFor: time(100, 1500) })]),
    ),
    budget: rarely(weighted([1, false], [4, record({ capacity: between(0, 4), ratio: oneOf(0.2) })])),
    pause: rarely(oneOf(false)),
    rateLimit: rarely(record({ limit: between(1, 4), per: time(50, 1000) })),
    concurrency: rarely(record({ limit: between(1, 3), queue: between(0, 8) })),
    hedge: optional(record({ after: time(0, 200) })),
    cache: weighted(
      [1, undefined],
      [
        theme.cached,
        record({
          ttl: time(20, 10_000),
          staleIfError: fc.boolean(),
          store: weighted([4, undefined], [1, 'slow'], [1, 'hung'], [1, 'failing']),
        }),
      ],
    ),
    failover: rarely(oneOf(true)),
    patient: rarely(oneOf(true)),
  });
}

function call(time, exact, theme) {
  // A form's encoder loads in real time, which the fake clock would not wait for.
  const bodies = ['json', 'bytes', 'params', 'large', ...(exact ? [] : ['form'])];
  return record({
    tenant: weighted([3, 'nobody'], [3, 'ann'], [2, 'bob']),
    via: oneOf(...theme.ways),
    method: oneOf(...theme.methods),
    path: weighted([4, '/a'], [1, '/b']),
    keyed: fc.boolean(),
    body: oneOf(...bodies),
    reads: weighted([5, true], [1, false]),
    tokenTakes: weighted([8, time(0, 50)], [1, 'for ever']),
    around: rarely(
      record({
        attempts: between(2, 4),
        timeout: record({ attempt: time(50, 1500), total: time(500, 8000) }),
        backoff: record({ initial: time(0, 500) }),
        preparesFor: rarely(time(0, 1000)),
        passesSignal: weighted([2, true], [1, false]),
      }),
    ),
    startsAt: weighted([4, time(0, 2000)], [theme.inTurn, 'after the last']),
    abortsAfter: rarely(time(0, 3000)),
    steps: fc.array(step(time, theme), { minLength: 1, maxLength: 5 }),
  });
}

const anything = {
  methods: ['GET', 'GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
  ways: ['request', 'request', 'request', 'fetch', 'stream'],
  ...{ well: 1, ill: 1, cached: 1, fewest: 1, inTurn: 1 },
};

/** Each leans on one side of the client, since calls that are alike meet each other more often. */
const themes = [
  anything,
  { ...anything, methods: ['GET'] },
  { ...anything, methods: ['GET'], ways: ['request'], well: 8, cached: 20, fewest: 6, inTurn: 4 },
  { ...anything, methods: ['POST', 'PATCH'] },
  { ...anything, ways: ['stream', 'stream', 'fetch'], well: 4, fewest: 4, inTurn: 12 },
  { ...anything, ill: 8 },
];

/** With `exact`, for the fake clock. Otherwise for real sockets, where everything takes a twentieth of the time. */
export function scenarios({ exact }) {
  const time = (min, max) => (exact ? between(min, max) : between(Math.ceil(min / 20), Math.ceil(max / 20)));
  const following = (theme) =>
    record({
      client: client(time, exact, theme),
      calls: fc.array(call(time, exact, theme), { minLength: theme.fewest, maxLength: 8 }),
      seed: between(1, 2 ** 30),
    });
  return fc.oneof(...themes.map(following));
}
