import { createClientOn } from '../../client/create-client.js';
import type { ClientOptions } from '../../client/options/types.js';
import type { Pool, Transport } from '../../client/transport/transport.js';
import type { Clock } from '../../policy/time/clock.js';
import type { Server } from './servers.js';
import { seededRandom, VirtualClock } from './virtual-clock.js';

/** Some calls, and the server that they meet. */
export interface Scene {
  readonly calls: number;
  /** They begin evenly over this many milliseconds; 0 is all at once. */
  readonly over: number;
  /** By default `/items/` and the call's number. */
  readonly pathOf?: (index: number, random: number) => string;
  /** Makes the server afresh. */
  readonly server: () => Server;
  /** Each way, in milliseconds. Default 1. */
  readonly distance?: number;
}

export interface PlayedCall {
  readonly path: string;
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
export const noRetries: ClientOptions = { retry: false, breaker: false, budget: false, pause: false, adaptive: false };
/** Four attempts with backoff, as a hand-written loop makes. */
export const plainRetries: ClientOptions = { ...noRetries, retry: {} };

/** Runs a real client with these options through a scene, on a virtual clock. No socket is opened. */
export async function play(scene: Scene, options: ClientOptions, seed = 1, bounds = unbounded): Promise<Played> {
  const clock = new VirtualClock(seed);
  const played = { calls: [] as PlayedCall[], requests: [] as PlayedRequest[] };
  const transport = inMemory(clock, scene, seededRandom(seed + 1), played.requests);
  const client = createClientOn(clock, { ...options, baseUrl: 'http://simulated.invalid', transport });
  const random = seededRandom(seed + 2);

  for (let index = 0; index < scene.calls; index++) {
    const path = scene.pathOf?.(index, random()) ?? `/items/${index}`;
    const call = (): void => {
      const startedAt = clock.now();
      const end = (succeeded: boolean) => () => played.calls.push({ path, startedAt, endedAt: clock.now(), succeeded });
      client.get(path).then(end(true), end(false));
    };
    clock.setTimer(call, (index * scene.over) / scene.calls);
  }
  let timers = 0;
  const hasWorkLeft = (): boolean => timers < bounds.timers && played.requests.length < bounds.requests;
  await clock.run((at) => {
    timers++;
    return at <= bounds.time && hasWorkLeft();
  });
  if (played.calls.length === scene.calls) return played;
  return { ...played, cut: hasWorkLeft() ? { at: bounds.time, by: 'time' } : { at: clock.now(), by: 'work' } };
}

function inMemory(clock: Clock, scene: Scene, random: () => number, requests: PlayedRequest[]): Transport {
  const [server, distance] = [scene.server(), scene.distance ?? 1];
  const send: Pool['send'] = ({ url: { pathname: path } }, listener) => {
    listener.onSent();
    const now = clock.now() + distance;
    const { status, after, headers } = server({ path, now, random: random() });
    requests.push({ path, at: now, status });
    const answer = (): void => {
      listener.onHead(status, { ...headers });
      listener.onEnd();
    };
    const timer = after === Infinity ? undefined : clock.setTimer(answer, after + 2 * distance);
    return { pause: ignore, resume: ignore, abort: () => timer && clock.clearTimer(timer) };
  };
  return { name: 'simulated', createPool: () => ({ send, close: ignore }) };
}

function ignore(): void {}
