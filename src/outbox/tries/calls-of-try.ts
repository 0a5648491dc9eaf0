import { setTimeout as sleep } from 'node:timers/promises';
import type { CallEnding, CallObserver } from '../../policy/any-work/call-observer.js';
import type { Call } from '../../policy/call/call.js';
import { CallError } from '../../policy/errors/classes.js';
import { longer, type Stopped } from '../../policy/outcome/outcome.js';
import { aborted } from '../../policy/time/cancellation.js';
import type { Effect } from '../../policy/vocabulary.js';

/** A call, with its ending once it has one. */
export interface SeenCall extends CallEnding {
  readonly call: Call;
  readonly isConfirmed?: boolean;
}

/** Every client call of one try. It can keep them from sending, whether or not the sender passed its signal on. */
export class CallsOfTry implements CallObserver {
  readonly #seen = new Map<Call, SeenCall>();
  #obstacle: () => string | undefined;
  #wasInterrupted = false;
  #isReleased = false;
  #unbuilt: CallError | undefined;

  /** `obstacle` says why no request may leave now, if none may. */
  constructor(obstacle: () => string | undefined) {
    this.#obstacle = obstacle;
  }

  began(call: Call): void {
    if (this.#isReleased) return;
    this.#seen.set(call, { call });
    call.deadline.veto = this.#veto;
  }

  ended(call: Call, ending: CallEnding): void {
    if (this.#seen.delete(call)) this.#seen.set(call, { call, ...ending });
  }

  notBuilt(error: unknown): void {
    if (error instanceof CallError) this.#unbuilt = error;
  }

  confirmed({ request }: CallError): void {
    const seen = this.all.find(({ call }) => call.summary === request);
    if (seen) this.#seen.set(seen.call, { ...seen, isConfirmed: true });
  }

  /** The error of the last call that had bad options. */
  get unbuilt(): CallError | undefined {
    return this.#unbuilt;
  }

  /** In the order in which they ended, so a call comes after the login that it needed. */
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
    while (this.all.some(({ call }) => !isRead(call) && isUnfinished(call))) await sleep(10);
  }

  /** The sender has ended. What still runs in its async context, such as a timer that it set, is not the try's. */
  release(): void {
    this.#obstacle = () => undefined;
    this.#seen.clear();
    this.#isReleased = true;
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

export function isRead({ reads, idempotent }: Call): boolean {
  return reads && idempotent;
}

/** A read, or a POST that is said to be harmless, as a login is, may have been only a step towards the write. */
export function isWrite(call: Call): boolean {
  return !isRead(call) && !(call.idempotent && call.summary?.method === 'POST');
}

export function effectOf({ call: { history }, error, isRedirect, isConfirmed }: SeenCall): Effect {
  if (isConfirmed ?? history.isStreaming) return 'applied';
  const status = error?.response?.status ?? 0;
  // A 303 reports a finished write, but may also lead to a sign-in page.
  const maySignIn = isRedirect === true || (status >= 300 && status < 400) || status === 401 || status === 403;
  if (history.effect === 'applied' && maySignIn) return 'unknown';
  return history.underWay > 0 && history.effect === 'none' ? 'unknown' : history.effect;
}
