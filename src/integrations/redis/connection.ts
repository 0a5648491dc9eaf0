/** A connected client or cluster of node-redis or ioredis. */
export interface RedisClient {
  eval(script: string, ...rest: never[]): unknown;
}

interface Driver {
  eval(script: string, ...rest: unknown[]): Promise<unknown>;
  defineCommand?: unknown;
  on?(event: 'error', listener: () => void): unknown;
  off?(event: 'error', listener: () => void): unknown;
}

/** The longest that a call can be held by a Redis that does not answer. */
const patience = 150;

export type Answer = { readonly ok: true; readonly value: unknown } | { readonly ok: false; readonly reason: string };

/** Runs scripts on either driver, and tracks whether Redis answers in time. */
export class Connection {
  up = true;
  readonly #driver: Driver;
  readonly #onHealth: (state: 'up' | 'down', reason?: string) => void;
  // An 'error' event with no listener would end the process when Redis goes away.
  readonly #ignoreError = (): void => undefined;

  constructor(redis: RedisClient, onHealth: (state: 'up' | 'down', reason?: string) => void) {
    this.#driver = redis as Driver;
    this.#onHealth = onHealth;
  }

  attach(): void {
    this.#driver.on?.('error', this.#ignoreError);
  }

  detach(): void {
    this.#driver.off?.('error', this.#ignoreError);
  }

  /** Resolves within `patience`, and never rejects. `onEnd` is called when the command itself ends, however late. */
  run(script: string, key: string, values: ReadonlyArray<string | number>, onEnd?: () => void): Promise<Answer> {
    return new Promise((resolve) => {
      let answered = false;
      const answer = (result: Answer): void => {
        if (answered) return;
        answered = true;
        clearTimeout(timer);
        if (this.up !== result.ok) this.#onHealth(result.ok ? 'up' : 'down', result.ok ? undefined : result.reason);
        this.up = result.ok;
        resolve(result);
      };
      // Timers run before sockets are read, so after a busy spell the reply may be waiting already.
      const giveUp = (): unknown =>
        setImmediate(answer, { ok: false, reason: `Redis did not answer within ${patience} ms` });
      const timer = setTimeout(giveUp, patience).unref();
      void this.#send(script, key, values.map(String))
        .then(
          (value) => answer({ ok: true, value }),
          (error: unknown) => answer({ ok: false, reason: describe(error) }),
        )
        .then(onEnd);
    });
  }

  async #send(script: string, key: string, values: string[]): Promise<unknown> {
    const isIoredis = typeof this.#driver.defineCommand === 'function';
    return isIoredis
      ? this.#driver.eval(script, 1, key, ...values)
      : this.#driver.eval(script, { keys: [key], arguments: values });
  }
}

/** A driver's message can hold the connection URL, so only the error's code or class is kept. */
function describe(error: unknown): string {
  const { code, message, constructor } = Object(error) as NodeJS.ErrnoException;
  return `Redis failed (${/^[A-Z]{3,}\b/.exec(String(message))?.[0] ?? code ?? constructor.name})`;
}
