import type { Driver } from './driver.js';

/** The longest that a call can be held by a Redis that does not answer. */
const patience = 150;
/** It is counted in steps, so a stall of our own uses up only one: the driver may not even have sent the command. */
const steps = 3;

export interface Command {
  readonly script: string;
  readonly key: string;
  readonly values: ReadonlyArray<string | number>;
}

export type Answer = { readonly ok: true; readonly value: unknown } | { readonly ok: false; readonly reason: string };

/** Neither promise rejects. */
export interface Question {
  /** Comes within `patience`. */
  readonly answer: Promise<Answer>;
  /** Comes when the command itself ends, however late. */
  readonly end: Promise<unknown>;
}

export function ask(driver: Driver, command: Command): Question {
  const end = send(driver, command);
  const answer = new Promise<Answer>((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    const wait = (left: number): void => {
      // Timers run before sockets are read, so after a busy spell the reply may be waiting already.
      if (left === 0) setImmediate(resolve, { ok: false, reason: `Redis did not answer within ${patience} ms` });
      else timer = setTimeout(wait, patience / steps, left - 1).unref();
    };
    wait(steps);
    void end.then((result) => {
      clearTimeout(timer);
      resolve(result);
    });
  });
  return { answer, end };
}

async function send(driver: Driver, { script, key, values }: Command): Promise<Answer> {
  try {
    const value = await driver.evaluate(script, key, values.map(String));
    // Each script answers with a list or a number, which a type mapping may turn into text.
    if (Array.isArray(value) || typeof value === 'number' || typeof value === 'string') return { ok: true, value };
    return { ok: false, reason: "The Redis client's eval() does not resolve to the script's reply" };
  } catch (error) {
    return { ok: false, reason: driver.describe(error) };
  }
}
