import Ajv from 'ajv';
import { describe, expect, it } from 'vitest';
import { explainPolicy, parsePolicy } from '#src/index.js';
import { policyJsonSchema } from '#src/policy/options/policy-file.js';
import { finish, simulate } from '../../support/simulation.js';

// Every field of format version 1. Whatever else changes, this must keep opening with this meaning.
const version1 = {
  $schema: './node_modules/got-through/dist/policy.schema.json',
  version: 1,
  timeout: { attempt: '2s', total: '1m' },
  retry: {
    attempts: 3,
    backoff: { initial: 100, factor: 3, max: '1s', jitter: 'equal' },
    statuses: [429],
    maxRetryAfter: '5s',
  },
  hedge: { after: '50ms' },
  breaker: {
    failureRate: 0.25,
    minimumCalls: 5,
    window: '5s',
    consecutiveFailures: 7,
    openFor: '2s',
    maxOpenFor: '1h',
  },
  budget: { capacity: 10, ratio: 0.5 },
  pause: { max: '1d' },
  rateLimit: { limit: 9, per: '1s' },
  concurrency: { limit: 4, queue: 8 },
};
const meaning = {
  timeout: { attempt: 2000, total: 60_000 },
  retry: {
    attempts: 3,
    backoff: { initial: 100, factor: 3, max: 1000, jitter: 'equal' },
    statuses: [429],
    maxRetryAfter: 5000,
  },
  hedge: { after: 50 },
  breaker: {
    failureRate: 0.25,
    minimumCalls: 5,
    window: 5000,
    consecutiveFailures: 7,
    openFor: 2000,
    maxOpenFor: 3_600_000,
  },
  budget: { capacity: 10, ratio: 0.5 },
  pause: { max: 86_400_000 },
  rateLimit: { limit: 9, per: 1000 },
  concurrency: { limit: 4, queue: 8 },
};

describe('parsePolicy', () => {
  const text = JSON.stringify(version1, null, 2);

  it.each([
    ['an object', version1],
    ['text with a BOM', `\ufeff${text}`],
    ['bytes', Buffer.from(text)],
    ['UTF-16 bytes', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 with no BOM', Buffer.from(text, 'utf16le').swap16()],
  ])('reads version 1 from %s', (_name, value) => {
    expect(parsePolicy(value)).toEqual(meaning);
  });

  it('reads numbers and booleans from text, and drops what is unset', () => {
    const policy = parsePolicy({
      timeout: ' 1500 ',
      retry: { attempts: '2', statuses: '429, 503' },
      breaker: 'FALSE',
      pause: undefined,
    });
    expect(policy).toStrictEqual({ timeout: 1500, retry: { attempts: 2, statuses: [429, 503] }, breaker: false });
  });

  it('gives options that a client obeys', async () => {
    const { client, requests } = simulate([500], parsePolicy('{ "retry": { "attempts": "2" } }'));
    await finish(client.get('/'));
    expect(requests).toHaveLength(2);
  });

  it('names every bad path', () => {
    const bad = {
      version: 2,
      timeout: { total: 'soon' },
      retry: { attempts: 0, statuses: [7] },
      rateLimit: { limit: 1 },
      baseUrl: 'x',
    };
    const paths = ['version', 'timeout.total', 'retry.attempts', 'retry.statuses[0]', 'rateLimit.per', 'baseUrl'];
    expect(() => parsePolicy(bad)).toThrow(
      expect.objectContaining({ issues: paths.map((path) => expect.objectContaining({ path })) }),
    );
  });

  it.each([
    ['{\n"timeout": 1,\n}', 'not valid JSON at line 3'],
    ['', 'empty'],
    ['config/policy.json', 'looks like a path'],
    [undefined, 'expected {'],
  ])('says what is wrong with %j', (value, message) => {
    expect(() => parsePolicy(value)).toThrow(message);
  });

  it('has a JSON Schema that agrees with it', () => {
    const isValid = new Ajv().compile(policyJsonSchema());
    expect(isValid(version1)).toBe(true);
    expect([{ retries: 1 }, { timeout: 'soon' }, { retry: { attempts: 0 } }].map((policy) => isValid(policy))).toEqual([
      false,
      false,
      false,
    ]);
  });
});

describe('explainPolicy', () => {
  it('explains the defaults, with no warning', () => {
    const text = explainPolicy();
    expect(text).toContain('Wait before attempt 4: 0 ms to 1 s');
    expect(text).toContain('Longest call: 30 s');
    expect(text).toContain('Most requests: 4 a call');
    expect(text).not.toContain('Warning');
  });

  it('predicts how many requests a call really makes', async () => {
    const options = { timeout: '5s', retry: { attempts: 8, backoff: { initial: '1s', jitter: 'none' } } };
    const { client, requests } = simulate([500], options);
    await finish(client.get('/'));
    expect(explainPolicy(options)).toContain(`Most requests: ${requests.length} a call`);
    expect(explainPolicy(options)).toContain('the deadline allows at most 3 of the 8 attempts');
  });

  it.each([
    [{ timeout: '5s' }, 'leaves no time for a retry'],
    [{ hedge: { after: '20s' } }, 'no hedge is ever sent'],
    [{ breaker: false, budget: false }, 'multiplies the traffic by 4'],
    [{ hedge: { after: 5 }, auth: { bearer: () => 't' } }, 'Most requests: 6'],
    [{ retry: false }, '10 s if no server asks'],
    [{ retry: { attempts: 1e9 } }, 'Later waits'],
  ])('says of %j: %s', (options, phrase) => {
    expect(explainPolicy(options)).toContain(phrase);
  });
});
