import type { Driver } from './driver.js';

/** The longest that a call can be held by a Redis that does not answer. */
const commandTimeout = 150;
/** The timeout is counted in steps, so that a blocked event loop, which may have kept the command unsent, costs only one. */
const steps = 3;

export interface Command {
  readonly script: string;
  readonly key: string;
  readonly values: ReadonlyArray<string | number>;
}

export type CommandResult =
  { readonly ok: true; readonly value: unknown } | { readonly ok: false; readonly reason: string };

/** Neither promise rejects. */
export interface PendingCommand {
  /** Resolves within `commandTimeout`. */
  readonly answer: Promise<CommandResult>;
  /** Resolves when the command itself ends, however late. */
  readonly end: Promise<unknown>;
}

export function sendCommand(driver: Driver, command: Command): PendingCommand {
  const end = send(driver, command);
  const answer = new Promise<CommandResult>((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    const wait = (left: number): void => {
      // Timers run before sockets are read, so after a busy spell the reply may be waiting already.
      if (left === 0) setImmediate(resolve, { ok: false, reason: `Redis did not answer within ${commandTimeout} ms` });
      else timer = setTimeout(wait, commandTimeout / steps, left - 1).unref();
    };
    wait(steps);
    void end.then((result) => {
      clearTimeout(timer);
      resolve(result);
    });
  });
  return { answer, end };
}

async function send(driver: Driver, { script, key, values }: Command): Promise<CommandResult> {
  try {
    const value = await driver.evaluate(script, key, values.map(String));
    // Each script answers with a list or a number, which a type mapping may turn into text.
    if (Array.isArray(value) || typeof value === 'number' || typeof value === 'string') return { ok: true, value };
    return { ok: false, reason: "The Redis client's eval() does not resolve to the script's reply" };
  } catch (error) {
    return { ok: false, reason: driver.describe(error) };
  }
}
