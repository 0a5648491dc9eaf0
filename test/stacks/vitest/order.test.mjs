import { createClient } from 'got-through';
import { resetClients, skipWaits } from 'got-through/testing';
import * as msw from 'msw';
import { setupServer } from 'msw/node';
import { afterAll, beforeEach, test } from 'vitest';
import { byMsw, declareSuite } from '../order.cjs';

beforeEach(() => void (resetClients(), skipWaits()));
const server = setupServer();
server.listen({ onUnhandledRequest: 'error' });
afterAll(() => server.close());
declareSuite((name, run) => test(name, run, 60_000), createClient, byMsw(server, msw));
