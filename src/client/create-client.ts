import { invalidOption } from '../policy/errors/classes.js';
import type { Emit } from '../policy/events.js';
import { Fleet } from '../policy/fleet/fleet.js';
import { defaultProtection, mergeProtection } from '../policy/options/defaults.js';
import { createProtection } from '../policy/gate/protection.js';
import { readStats } from '../policy/gate/stats.js';
import { systemClock, type Clock } from '../policy/time/clock.js';
import { untilReset } from '../policy/time/test-switches.js';
import { Caching } from './cache/stage.js';
import { OpenCalls } from './run/open-calls.js';
import { callWhole, type Core } from './run/run.js';
import type { Client, Verb } from './client.js';
import { download } from './download/download.js';
import { exchange } from './exchange/exchange.js';
import { fetchThrough } from './fetch/fetch.js';
import { createEmit } from './observe/events.js';
import { defaultSettings, defaultVarying, mergeSettings, mergeVarying, type Settings } from './options/defaults.js';
import type { ClientOptions, RequestOptions } from './options/types.js';
import { checkClientOptions, type CheckedClient } from './options/valid-values.js';
import { paginate } from './paginate/paginate.js';
import type { Paginate, PaginateOptions } from './paginate/types.js';
import { layPipeline } from './pipeline.js';
import { Avoided } from './endpoints/avoided.js';
import { Regions } from './stages/regions.js';
import { stream } from './stream/stream.js';
import { Connections } from './transport/connections.js';
import { gotTransport } from './transport/got/index.js';

/**
 * An HTTP client with safe retries, deadlines and a circuit breaker, all on by default.
 * Make one per provider and keep it: its connections and its protection last as long as it does.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://api.example.com/v1', auth: { bearer: token } });
 * const { body } = await api.get('/users/{id}', { params: { id }, schema: User });
 */
export function createClient(options: ClientOptions = {}): Client {
  return createClientOn(systemClock, options);
}

/** For the simulator, which brings its own time and chance. */
export function createClientOn(clock: Clock, options: ClientOptions): Client {
  return expose(createCore(clock, options));
}

/** A client's core. `resetClients` replaces it with one that has the same settings, and has learned nothing. */
type CurrentCore = () => Core;

function createCore(clock: Clock, options: ClientOptions, currentParent?: CurrentCore): CurrentCore {
  const checked = checkClientOptions(options);
  if (typeof checked.idempotencyKey === 'string') {
    throw invalidOption(
      'idempotencyKey',
      'expected true on a client: one key for all its calls would make them look like repeats',
    );
  }
  const { store } = checked;
  const inherited = currentParent?.();
  const settings = mergeSettings(inherited?.settings ?? defaultSettings, checked);
  const varying = mergeVarying(inherited?.varying ?? defaultVarying, checked, settings.provider?.fields);
  const sections = mergeProtection(inherited?.protection.settings ?? defaultProtection, checked);
  const telemetry = checked.telemetry ?? inherited?.telemetry;
  const emit: Emit = (event) => createEmit(settings.onEvent, telemetry)?.(event);
  const fleet = store ? new Fleet(store, clock, emit) : inherited?.protection.fleet;
  const openCalls = new OpenCalls(inherited?.openCalls);
  if (store) openCalls.onRelease(() => fleet?.link.close());
  const root = inherited?.root ?? { settings, varying };

  return untilReset((earlier?: Core) => {
    const parent = currentParent?.();
    const protection = createProtection(sections, clock, fleet, parent?.protection);
    const cache = new Caching(checked.cache, parent?.cache);
    const connections = connectionsFor(checked, parent?.connections, clock, emit);
    const regions = regionsFor(settings, connections, parent?.regions, clock);
    const pipeline = layPipeline(protection, cache, regions).around((attempt, hop, limit) =>
      exchange(connections, attempt, hop, limit),
    );
    if (earlier && store) fleet?.forgetNotices();
    // Calls may still be using them.
    if (earlier && connections !== parent?.connections) openCalls.onRelease(() => earlier.connections.close());
    return { clock, settings, varying, root, protection, cache, telemetry, connections, regions, pipeline, openCalls };
  });
}

function connectionsFor(
  { transport, lookup }: CheckedClient,
  inherited: Connections | undefined,
  clock: Clock,
  emit: Emit,
): Connections {
  if (inherited && !transport && !lookup) return inherited;
  return new Connections(
    transport ?? inherited?.transport ?? gotTransport,
    lookup ?? inherited?.lookup,
    inherited?.avoided ?? new Avoided(clock, emit),
  );
}

function regionsFor(
  { baseUrl }: Settings,
  { avoided }: Connections,
  inherited: Regions | undefined,
  clock: Clock,
): Regions | undefined {
  if (!baseUrl?.failover) return undefined;
  return inherited?.base === baseUrl ? inherited : new Regions(baseUrl, avoided, clock);
}

function expose(core: CurrentCore, parent?: CurrentCore): Client {
  // Not async, and not wrapped: the promise that users await is the one whose function makes their error's stack.
  const verb = (method?: string): Verb<RequestOptions> =>
    ((url: unknown, options?: RequestOptions) => callWhole(core(), method, url, options)) as Verb<RequestOptions>;
  const close = (): Promise<void> =>
    core().openCalls.close(() => {
      if (core().connections !== parent?.().connections) core().connections.close();
      if (core().regions !== parent?.().regions) core().regions?.close();
    });
  return {
    get: verb('GET'),
    head: verb('HEAD'),
    options: verb('OPTIONS'),
    post: verb('POST'),
    put: verb('PUT'),
    patch: verb('PATCH'),
    delete: verb('DELETE'),
    request: verb(),
    paginate: ((url: unknown, options?: PaginateOptions) => paginate(core(), url, options)) as Paginate,
    stream: (url, options) => stream(core(), url, options),
    download: (url, options) => download(core(), url, options),
    fetch: (input, init) => fetchThrough(core(), input, init),
    extend: (options) => expose(createCore(core().clock, options, core), core),
    stats: () => core().connections.avoided.addTo(readStats(core().protection)),
    close,
    [Symbol.asyncDispose]: close,
  };
}
