const { createClient } = require('got-through');
const { resetClients, skipWaits } = require('got-through/testing');
const nock = require('nock');
const { byNock, declareSuite } = require('../order.cjs');

beforeEach(() => void (resetClients(), skipWaits()));
nock.disableNetConnect();
afterAll(() => nock.restore());
declareSuite((name, run) => test(name, run, 60_000), createClient, byNock(nock));
