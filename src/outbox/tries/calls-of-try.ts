import { setTimeout as sleep } from 'node:timers/promises';
import type { CallEnding, CallObserver } from '../../policy/any-work/call-observer.js';
import type { Call } from '../../policy/call/call.js';
import { longer, type Stopped } from '../../policy/outcome/outcome.js';
import { aborted } from '../../policy/time/cancellation.js';
import type { Effect } from '../../policy/vocabulary.js';

/** A call, with its ending once it has one. */
export interface SeenCall extends CallEnding {
  readonly call: Call;
}

/** Every client call of one try. It can keep them from sending, whether or not the sender passed its signal on. */
export class CallsOfTry implements CallObserver {
  readonly #seen = new Map<Call, SeenCall>();
  #obstacle: () => string | undefined;
  #wasInterrupted = false;

  /** `obstacle` says why no request may leave now, if none may. */
  constructor(obstacle: () => string | undefined) {
    this.#obstacle = obstacle;
  }

  began(call: Call): void {
    this.#seen.set(call, { call });
    call.deadline.veto = this.#veto;
  }

  ended(call: Call, ending: CallEnding): void {
    if (this.#seen.has(call)) this.#seen.set(call, { call, ...ending });
  }

  /** In the order in which they began. */
  get all(): SeenCall[] {
    return [...this.#seen.values()];
  }

  /** One of them was kept from sending. */
  get wasInterrupted(): boolean {
    return this.#wasInterrupted;
  }

  get waitLeft(): number | undefined {
    return this.all.reduce<number | undefined>((wait, { call }) => longer(wait, call.waitLeft()), undefined);
  }

  /** No request is out, and a call waits to be sent, or an SDK waits to repeat a write. */
  get isWaiting(): boolean {
    const waits = ({ call, error }: SeenCall): boolean =>
      isUnfinished(call) || (error !== undefined && isWrite(call) && call.waitLeft() !== undefined);
    return this.all.every(({ call }) => call.history.underWay === 0) && this.all.some(waits);
  }

  /** Ends the calls that wait, and any that the sender makes later. */
  interrupt(why: string): void {
    this.#obstacle = () => why;
    this.#wasInterrupted = true;
    for (const { call } of this.all) if (isUnfinished(call)) call.deadline.askVeto();
  }

  /** Waits for the writes that the sender did not wait for. Each has a deadline. */
  async finishWrites(): Promise<void> {
    while (this.all.some(({ call }) => !call.reads && isUnfinished(call))) await sleep(10);
  }

  /** The sender has ended. What still runs in its async context, such as a timer that it set, is not the try's. */
  release(): void {
    this.#obstacle = () => undefined;
    this.#seen.clear();
    this.began = () => undefined;
  }

  readonly #veto = (): Stopped | undefined => {
    const why = this.#obstacle();
    if (why === undefined) return undefined;
    this.#wasInterrupted = true;
    return aborted(undefined, `was stopped: ${why}`);
  };
}

function isUnfinished({ deadline, history }: Call): boolean {
  return !deadline.isOver && !history.isStreaming;
}

/** A read, or a POST that is said to be harmless, as a login is, may have been only a step towards the write. */
export function isWrite({ reads, idempotent, summary }: Call): boolean {
  return !reads && !(idempotent && summary?.method === 'POST');
}

export function effectOf({ call: { history }, error }: SeenCall): Effect {
  const status = error?.response?.status ?? 0;
  // A 303 that was refused may lead to a sign-in page.
  if (history.effect === 'applied' && status >= 300 && status < 400) return 'unknown';
  if (history.isStreaming) return 'applied';
  return history.underWay > 0 && history.effect === 'none' ? 'unknown' : history.effect;
}
