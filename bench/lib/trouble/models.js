// What the server does in each case. They are the simulator's models, which here also see a request's headers and address.
import { failing, healthy, quota, slots, workers } from '../../../src/cli/simulator/servers.js';

const outage = (status, from, to, rest) => failing(({ now }) => now >= from && now < to, { status, after: 0 }, rest);
const byChance = (share, latency) =>
  failing(({ random }) => random < share, { status: 503, after: latency }, healthy(latency));
const oneCustomer = (header, failure) =>
  failing(({ headers }) => headers[header].endsWith('customer-0'), { after: 0, ...failure }, healthy(20));

export const models = {
  route: () => failing(({ path }) => path.startsWith('/reports'), { status: 500, after: 30 }, healthy(30)),
  errors: () => byChance(0.6, 100),
  quota: () => quota(50, 1000, healthy(0)),
  slots: () => slots(10, healthy(100)),
  refusals: () => () => ({ status: 429, after: 0 }),
  brownout: () => workers(5, healthy(50)),
  recovery: () => outage(503, 0, 16_000, healthy(0)),
  lost: () => failing(({ random }) => random < 0.1, { status: 200, after: Infinity }, healthy(100)),
  address: () => failing(({ address }) => address === '127.0.0.1', { status: 503, after: 0 }, healthy(0)),
  quick: () => healthy(20),

  slow: () => healthy(80),
  pausedCustomer: () => oneCustomer('authorization', { status: 429, headers: { 'retry-after': '20' } }),
  brokenCustomer: () => oneCustomer('x-api-key', { status: 503 }),
  namedQuota: () => quota(50, 1000, healthy(20), true),
  // Its edges fall between two calls of a caller who makes two a second.
  deploy: () => outage(502, 1250, 6250, healthy(20)),
  fleetQuota: () => quota(40, 1000, healthy(20)),
  someErrors: () => byChance(0.3, 20),

  blip: () => outage(503, 600, 3600, healthy(20)),
  longWindow: () => quota(30, 15_000, healthy(20)),
  down: () => () => ({ status: 503, after: 0 }),
  badItem: () => failing(({ path }) => path === '/items/20', { status: 500, after: 50 }, healthy(50)),
  final: () =>
    failing(
      ({ path }) => path === '/orders',
      { reset: true },
      () => ({ status: 404, after: 0 }),
    ),
};
