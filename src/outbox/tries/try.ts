import { observeCalls, withCallTracking } from '../../policy/any-work/call-observer.js';
import { encodeData, toAscii } from '../data.js';
import type { Sender } from '../types.js';
import { CallsOfTry } from './calls-of-try.js';
import { describeForeign, resultNotKept } from './item-errors.js';
import { cancelBody } from './replies.js';
import { judgeTry, leavesDoubt, type Ending, type Result } from './result.js';

/** How long an interrupted sender has to end. An SDK may go on retrying for much longer, though it can send nothing. */
const windDown = 1000;

/** One call of a sender. */
export class Try {
  readonly #calls: CallsOfTry;
  #abandon: ((ending: undefined) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `obstacle` says why no request may leave now, if none may. */
  constructor(obstacle: () => string | undefined) {
    this.#calls = new CallsOfTry(obstacle);
  }

  /** It never rejects. */
  async run(send: () => unknown, pick: Sender['result']): Promise<Result> {
    const calls = this.#calls;
    const ending = await new Promise<Ending | undefined>((resolve) => {
      this.#abandon = resolve;
      void withCallTracking(async () => {
        const ending = await endingOf(() => observeCalls(calls, send));
        await calls.finishWrites();
        resolve(ending);
      });
    });
    this.#abandon = undefined;
    clearTimeout(this.#timer);
    const result = judged(ending ?? { thrown: undefined }, calls);
    if (ending) calls.release();
    if (!ending || !('value' in ending)) return result;

    const kept = result.kind === 'delivered' && pick ? await keep(pick, ending.value) : undefined;
    await endingOf(() => cancelBody(ending.value));
    return kept ? { ...result, ...kept } : result;
  }

  /** What the try would come to if it were interrupted now. Unset while it does more than wait. */
  get ifInterrupted(): Result | undefined {
    const { isWaiting, all, waitLeft } = this.#calls;
    if (!isWaiting || !this.#abandon || this.#timer) return undefined;
    const kind = all.some((seen) => leavesDoubt(seen)) ? 'doubtful' : 'failed';
    return { kind, wasInterrupted: true, retryAfter: waitLeft };
  }

  interrupt(why: string): void {
    this.#calls.interrupt(why);
    this.#timer = setTimeout(() => this.#abandon?.(undefined), windDown);
  }
}

async function endingOf(work: () => unknown): Promise<Ending> {
  try {
    return { value: await work() };
  } catch (thrown) {
    return { thrown };
  }
}

/** A sender's value or error may throw when it is read, as a revoked proxy does. */
function judged(ending: Ending, calls: CallsOfTry): Result {
  try {
    return judgeTry(ending, calls);
  } catch (cause) {
    return { kind: 'doubtful', error: describeForeign(undefined), cause };
  }
}

async function keep(pick: NonNullable<Sender['result']>, value: unknown): Promise<Partial<Result>> {
  try {
    const picked: unknown = await pick(value);
    return picked === undefined ? {} : { kept: toAscii(encodeData(picked)) };
  } catch (cause) {
    return { error: resultNotKept, cause };
  }
}
