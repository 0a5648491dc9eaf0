import { formatDuration } from '../../policy/time/duration.js';
import { heldBack, recoveryTime, refusals, successes, successRate, under } from './measures.js';
import type { Played, Scene } from './play.js';
import { failing, healthy, quota, slots, workers, type Server } from './servers.js';

/** A scene of the command, with the words that present it. */
export interface Trouble extends Scene {
  readonly title: string;
  readonly story: string;
  /** Applies if the policy sets no attempt timeout. */
  readonly attemptTimeout?: number;
  /** From when to when the server is down, if that is only a part of the scene. */
  readonly downtime?: readonly [from: number, to: number];
  /** The figure that matters most here. */
  readonly figure: { readonly name: string; readonly of: (played: Played) => string };
}

/** Rounds down, so that 100% means all. */
export function percent(part: number, whole: number): string {
  return whole === 0 ? '–' : `${Math.floor((part * 1000) / whole) / 10}%`;
}

export function count(number: number): string {
  return number.toLocaleString('en-US');
}

const refused: Trouble['figure'] = { name: 'Refusals', of: (played) => count(refusals(played)) };
const failed: Trouble['figure'] = {
  name: 'Failed calls',
  of: (played) => count(played.calls.length - successes(played).length),
};

function down(from: number, to: number): Pick<Trouble, 'downtime' | 'server'> {
  const server = (): Server => failing(({ now }) => now >= from && now < to, { status: 503, after: 5 }, healthy(20));
  return { downtime: [from, to], server };
}

export const troubles = {
  route: {
    title: 'One broken route',
    story:
      '200 calls a second. 60% go to /reports/N, which always answers 500, and the rest to /users/N. Replies take 30 ms.',
    calls: 1000,
    over: 5000,
    pathOf: (index, random) => `/${random < 0.6 ? 'reports' : 'users'}/${index}`,
    server: () => failing(({ path }) => path.startsWith('/reports/'), { status: 500, after: 30 }, healthy(30)),
    figure: {
      name: 'Healthy route succeeded',
      of: (played) => percent(successes(played).length, under('/users/', played).calls.length),
    },
  },
  errors: {
    title: 'Random errors',
    story: '1,500 calls at 200 a second. 60% of attempts get a 503, whatever the load. Replies take 100 ms.',
    calls: 1500,
    over: 7500,
    server: () => failing(({ random }) => random < 0.6, { status: 503, after: 100 }, healthy(100)),
    figure: failed,
  },
  quota: {
    title: 'A quota that names no wait',
    story: '300 calls at once. The server takes 50 a second, and refuses the rest with a bare 429.',
    calls: 300,
    over: 0,
    server: () => quota(50, 1000, healthy(20)),
    figure: refused,
  },
  namedWait: {
    title: 'A quota that names its wait',
    story: '300 calls at once. The server takes 50 a second, and refuses the rest with a 429 and Retry-After.',
    calls: 300,
    over: 0,
    server: () => quota(50, 1000, healthy(20), true),
    figure: refused,
  },
  slots: {
    title: 'Few slots',
    story:
      '500 calls at once. The server works on 10 at a time, for 100 ms each, and refuses the rest with a bare 429.',
    calls: 500,
    over: 0,
    server: () => slots(10, healthy(100)),
    figure: refused,
  },
  brownout: {
    title: 'Brownout',
    story:
      '200 calls a second for 12 s, which is twice what 5 workers can do at 50 ms a job. Their queue serves even callers who have gone.',
    calls: 2400,
    over: 12_000,
    attemptTimeout: 1000,
    server: () => workers(5, healthy(50)),
    figure: {
      name: 'Capacity put to use, 7 s to 12 s',
      of: (played) => percent(Math.min(successRate(played, 7000, 12_000), 100), 100),
    },
  },
  outage: {
    title: 'Outage',
    story: '50 calls a second for 26 s. From 2 s to 18 s every request gets a 503.',
    calls: 1300,
    over: 26_000,
    ...down(2000, 18_000),
    figure: {
      name: 'New calls fail after its end for',
      of(played) {
        const lag = recoveryTime(played, 18_000);
        return lag > 7900 ? 'over 7.9 s' : formatDuration(lag);
      },
    },
  },
  blip: {
    title: 'A blip',
    story: '50 calls a second for 5 s. For 200 ms every request gets a 503.',
    calls: 250,
    over: 5000,
    ...down(2000, 2200),
    figure: failed,
  },
  hangs: {
    title: 'Lost requests',
    story: '100 calls a second for 10 s. 10% of requests are never answered, whatever the load. The rest take 100 ms.',
    calls: 1000,
    over: 10_000,
    attemptTimeout: 500,
    server: () => failing(({ random }) => random < 0.1, { status: 200, after: Infinity }, healthy(100)),
    figure: failed,
  },
  slow: {
    title: 'Merely slow and uneven',
    story:
      '50 calls a second for 10 s. Every request succeeds, after anything up to 3 s. No caller should be held back.',
    calls: 500,
    over: 10_000,
    server: () => healthy(1500, true),
    figure: { name: 'Calls held back', of: (played) => count(heldBack(played)) },
  },
} satisfies Record<string, Trouble>;
