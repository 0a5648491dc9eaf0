import type { Client } from '../../client/client.js';
import { createClientOn } from '../../client/create-client.js';
import type { ClientOptions } from '../../client/options/types.js';
import type { Pool, Transport } from '../../client/transport/transport.js';
import type { Clock } from '../../policy/time/clock.js';
import type { Server } from './servers.js';
import { seededRandom, VirtualClock } from './virtual-clock.js';

/** Calls that come by themselves, or that loops take from a list. */
export interface Callers {
  readonly calls: number;
  /** They begin evenly over this many milliseconds; 0 is all at once. */
  readonly over: number;
  /** In place of that, so many loops each make their next call when their last has ended. */
  readonly loops?: number;
  /** When the first begins. Default 0. */
  readonly startAt?: number;
  /** The calls or loops are dealt out to so many clients, which share nothing. Default 1. */
  readonly processes?: number;
  /** They are patient, unless the options say `patient: false`. */
  readonly patient?: boolean;
  /** By default `/items/` and the call's number. */
  readonly pathOf?: (index: number, random: number) => string;
  /** The Authorization header that a call gives. */
  readonly tenantOf?: (index: number) => string;
}

/** Some calls, and the server that they meet. */
export interface Scene extends Callers {
  /** More calls of the first process. */
  readonly beside?: Callers;
  /** Makes the server afresh. */
  readonly server: () => Server;
  /** Each way, in milliseconds. Default 1. */
  readonly distance?: number;
}

export interface PlayedCall {
  readonly path: string;
  readonly tenant?: string | undefined;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly succeeded: boolean;
}

/** What the server got. `status` is what it answered, or would have. */
export interface PlayedRequest {
  readonly path: string;
  readonly at: number;
  readonly status: number;
}

export interface Played {
  /** Those that ended, in that order. */
  readonly calls: readonly PlayedCall[];
  readonly requests: readonly PlayedRequest[];
  /** When a bound stopped the run before every call had ended, and which. */
  readonly cut?: { readonly at: number; readonly by: 'time' | 'work' };
}

/** Work is counted, never timed, so that a run is cut at the same point on every machine. */
export interface Bounds {
  /** Simulated milliseconds. */
  readonly time: number;
  readonly requests: number;
  readonly timers: number;
}

const unbounded: Bounds = { time: Infinity, requests: Infinity, timers: Infinity };

/** One attempt for each call, and nothing between it and the server. */
export const noRetries: ClientOptions = {
  retry: false,
  breaker: false,
  budget: false,
  pause: false,
  adaptive: false,
  patient: false,
};
/** Four attempts with backoff, as a hand-written loop makes. */
export const plainRetries: ClientOptions = { ...noRetries, retry: {} };

/** Runs a real client with these options through a scene, on a virtual clock. No socket is opened. */
export async function play(scene: Scene, options: ClientOptions, seed = 1, bounds = unbounded): Promise<Played> {
  const clock = new VirtualClock(seed);
  const played = { calls: [] as PlayedCall[], requests: [] as PlayedRequest[] };
  const transport = inMemory(clock, scene, seededRandom(seed + 1), played.requests);
  const clients = Array.from({ length: scene.processes ?? 1 }, () =>
    createClientOn(clock, { ...options, baseUrl: 'http://simulated.invalid', transport }),
  );
  const random = seededRandom(seed + 2);

  function start({ calls, over, loops, startAt = 0, processes = 1, patient, pathOf, tenantOf }: Callers): void {
    const paths = Array.from({ length: calls }, (_, index) => pathOf?.(index, random()) ?? `/items/${index}`);
    let taken = 0;
    const call = async (caller: number): Promise<void> => {
      const [path, tenant, startedAt] = [paths[taken] as string, tenantOf?.(taken), clock.now()];
      taken++;
      const own = {
        ...(tenant && { headers: { authorization: tenant } }),
        ...(patient && { patient: options.patient ?? true }),
      };
      const succeeded = await (clients[caller % processes] as Client).get(path, own).then(
        () => true,
        () => false,
      );
      played.calls.push({ path, tenant, startedAt, endedAt: clock.now(), succeeded });
    };
    const loop = async (caller: number): Promise<void> => {
      while (taken < calls) await call(caller);
    };
    for (let caller = 0; caller < (loops ?? calls); caller++)
      clock.setTimer(() => void (loops ? loop(caller) : call(caller)), startAt + (caller * over) / calls);
  }
  start(scene);
  if (scene.beside) start(scene.beside);

  let timers = 0;
  const hasWorkLeft = (): boolean => timers < bounds.timers && played.requests.length < bounds.requests;
  await clock.run((at) => {
    timers++;
    return at <= bounds.time && hasWorkLeft();
  });
  if (played.calls.length === scene.calls + (scene.beside?.calls ?? 0)) return played;
  return { ...played, cut: hasWorkLeft() ? { at: bounds.time, by: 'time' } : { at: clock.now(), by: 'work' } };
}

function inMemory(clock: Clock, scene: Scene, random: () => number, requests: PlayedRequest[]): Transport {
  const [server, distance] = [scene.server(), scene.distance ?? 1];
  const send: Pool['send'] = ({ url: { pathname: path }, headers: { authorization } }, listener) => {
    const now = clock.now() + distance;
    const { status, after, headers } = server({ path, tenant: authorization?.toString(), now, random: random() });
    if (status !== 0) listener.onSent();
    requests.push({ path, at: now, status });
    const answer = (): void => {
      if (status === 0) return listener.onError(Object.assign(new Error('refused'), { code: 'ECONNREFUSED' }));
      listener.onHead(status, { ...headers });
      listener.onEnd();
    };
    const timer = after === Infinity ? undefined : clock.setTimer(answer, after + 2 * distance);
    return { pause: ignore, resume: ignore, abort: () => timer && clock.clearTimer(timer) };
  };
  return { name: 'simulated', createPool: () => ({ send, close: ignore }) };
}

function ignore(): void {}
