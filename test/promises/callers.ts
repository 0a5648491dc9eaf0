// The callers' side: a scenario's client and calls, through the public API alone, and what each caller saw.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createClient, OptionsError, retry } from 'got-through';
import { credentialOf, secret } from './server.js';

/** Holds the index of the call that the code runs for, as a service holds its current request. */
const context = new AsyncLocalStorage();
const sleep = (delay) => new Promise((resolve) => setTimeout(resolve, delay));
const never = () => new Promise(() => {});

const policies = {
  eager: () => ({ retry: true, wait: 0 }),
  slow: () => sleep(30).then(() => ({ retry: true })),
  hung: never,
};

function storeThatIs(condition) {
  const entries = new Map();
  const before = { slow: () => sleep(15), hung: never, failing: () => Promise.reject(new Error('Down.')) }[condition];
  const method = (name) => (key, value) => before().then(() => entries[name](key, value));
  return { get: method('get'), set: method('set'), delete: method('delete') };
}

/** An earlier release may lack an option. */
function ifKnown(options) {
  try {
    createClient(options);
    return options;
  } catch (error) {
    if (error instanceof OptionsError && process.env.PROPERTY_RELEASE) return {};
    throw error;
  }
}

function makeClients({ client: drawn, calls }, { origins, transport }, events) {
  const { credential, failover, cache, patient, ...options } = drawn;
  const client = createClient({
    ...options,
    ...(failover && ifKnown({ baseUrl: origins.home, failover: [origins.region] })),
    ...(patient && ifKnown({ patient })),
    baseUrl: origins.home,
    transport,
    query: { secret },
    retry: { ...options.retry, policy: policies[options.retry?.policy] },
    cache: cache && { ...cache, store: cache.store && storeThatIs(cache.store) },
    onEvent: (event) => events.push({ event, at: performance.now(), call: context.getStore() }),
  });
  const bearer = async ({ refresh }) => {
    const { tenant, tokenTakes } = calls[context.getStore()];
    await (tokenTakes === 'for ever' ? never() : sleep(tokenTakes));
    return credentialOf(tenant) + (refresh ? 'fresh' : 'first');
  };
  const beforeAttempt = ({ headers }) => {
    headers['x-signature'] = credentialOf(calls[context.getStore()].tenant);
  };
  const signedIn = client.extend({ bearer: { auth: { bearer } }, hook: { beforeAttempt } }[credential] ?? {});
  return { client, signedIn };
}

function holding(fields, label) {
  fields.set('label', label);
  return { options: { body: fields }, change: () => fields.set('label', 'changed') };
}

/** A body that holds `label`, and a way to change it as a caller may once the call has begun. */
function makeBody({ body, via }, label) {
  if (body === 'form') return holding(new FormData(), label);
  if (body === 'params') return holding(new URLSearchParams(), label);
  if (body === 'bytes') {
    const bytes = Buffer.from(label);
    return { options: { body: bytes }, change: () => bytes.fill('x') };
  }
  const json = { label, padding: body === 'large' ? '.'.repeat(300_000) : '' };
  return { options: via === 'fetch' ? { body: JSON.stringify(json) } : { json }, change: () => (json.label = '') };
}

function begin(client, credential, caller, run, signal) {
  const { index, tenant, via, method, path, keyed } = caller;
  const id = `${index}.${run}`;
  const name = { header: 'authorization', key: 'x-api-key', cookie: 'cookie' }[credential];
  const headers = {
    'x-request-id': id,
    ...(name && tenant !== 'nobody' && { [name]: credentialOf(tenant) }),
    ...(keyed && via === 'fetch' && { 'idempotency-key': id }),
  };
  const body = method === 'GET' ? undefined : makeBody(caller, `label-${index}-`);
  const options = { method, headers, signal, ...body?.options, ...(via !== 'fetch' && { idempotencyKey: keyed }) };
  const pending = client[via](path, options);
  body?.change();
  if (name) headers[name] = credentialOf('changed');
  return pending;
}

/** What a caller of `fetch` throws for a reply that is not `ok`. */
export class NotOk extends Error {}

async function consume(response, caller) {
  const { via, reads, seen, contexts, leftovers } = caller;
  const { body } = response;
  seen.push(response.url);
  caller.cache = response.cache;
  if (via === 'request') return void seen.push(JSON.stringify(body ?? null).slice(0, 100));
  if (via === 'fetch') {
    if (reads) seen.push((await response.text()).slice(0, 100));
    else leftovers.push(() => body?.cancel().catch(() => {}));
    if (!response.ok) throw new NotOk();
    return;
  }
  if (!reads) return void leftovers.push(body.on('error', () => {}).destroy.bind(body));
  const slot = seen.push('') - 1;
  let start = '';
  await new Promise((resolve, reject) => {
    body.on('data', (chunk) => {
      contexts.add(context.getStore());
      if (start.length < 100) seen[slot] = start += chunk.toString('latin1', 0, 100);
    });
    body.on('error', reject).on('end', () => resolve(contexts.add(context.getStore())));
  });
}

async function makeCall(client, credential, caller, last) {
  const { around, abortsAfter, startsAt } = caller;
  await (startsAt === 'after the last' ? last : sleep(startsAt));
  caller.startedAt = performance.now();
  const controller = new AbortController();
  const timer = abortsAfter === undefined ? undefined : setTimeout(() => controller.abort(), abortsAfter);
  const work = async ({ signal }) => {
    const run = caller.runs.push({ beganAt: performance.now() }) - 1;
    if (around?.preparesFor) await sleep(around.preparesFor);
    caller.runs[run].overtaken = caller.runs.length > run + 1;
    const given = around?.passesSignal === false ? undefined : signal;
    await consume(await begin(client, credential, caller, run, given), caller);
  };
  const { signal } = controller;
  try {
    if (around)
      await retry(work, { attempts: around.attempts, timeout: around.timeout, backoff: around.backoff, signal });
    else await work({ signal });
    caller.succeeded = true;
  } catch (error) {
    caller.error = error;
    caller.isAbortReason = signal.aborted && error === signal.reason;
    if (error?.response)
      caller.seen.push(error.response.url, JSON.stringify(error.response.body ?? null).slice(0, 100));
  }
  caller.endedAt = performance.now();
  clearTimeout(timer);
}

/** Starts every call. Each of `callers` fills with what it sees. */
export function startCalls(scenario, network) {
  const events = [];
  const { client, signedIn } = makeClients(scenario, network, events);
  const leftovers = [];
  const callers = scenario.calls.map((plan, index) => {
    return { ...plan, index, runs: [], seen: [], contexts: new Set(), leftovers };
  });
  const { credential } = scenario.client;
  let last;
  const calls = callers.map((caller) => {
    const own = caller.tenant === 'nobody' ? client : signedIn;
    return (last = context.run(caller.index, makeCall, own, credential, caller, last));
  });
  const dropUnreadBodies = () => leftovers.splice(0).forEach((drop) => drop());
  return { client, callers, events, ended: Promise.all(calls), dropUnreadBodies };
}
