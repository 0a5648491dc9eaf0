import { beforeEach, test } from 'node:test';
import { createClient } from 'got-through';
import { resetClients, skipWaits } from 'got-through/testing';
import nock from 'nock';
import { byNock, declareSuite } from '../order.cjs';

beforeEach(() => void (resetClients(), skipWaits()));
nock.disableNetConnect();
declareSuite(test, createClient, byNock(nock));
