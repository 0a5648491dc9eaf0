import * as z from 'zod';
import { toDotPath } from 'zod/v4/core';
import { en } from 'zod/v4/locales';
import { OptionsError } from '../../../index.js';

/** Given to each parse, so that our messages do not follow the program's own `z.config()`. */
const inEnglish = { error: en().localeError };

/** Returns the checked argument, or throws an `OptionsError` that names every bad field and quotes no value. */
export function check<Output>(schema: z.ZodType<Output>, value: unknown, name: string): Output {
  const { data, error } = schema.safeParse(value, inEnglish);
  if (!error) return data;
  const pathTo = (path: PropertyKey[]): string => {
    const inner = toDotPath(path);
    return name + (name === '' || inner === '' || inner.startsWith('[') ? '' : '.') + inner;
  };
  throw new OptionsError(
    error.issues.flatMap(({ path, message, ...issue }) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => ({ path: pathTo([...path, key]), message: `unknown option; ${message}` }))
        : [{ path: pathTo(path), message }],
    ),
  );
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
