import { isPromise } from 'node:util/types';
import { OptionsError } from '../index.js';
import type { Endpoint, Issue, Result, Schema } from './types.js';

const parts = ['query', 'json', 'form'] as const;
const fixed = ['method', 'schema', 'throwHttpErrors', 'next'];

type Options = Record<string, unknown>;

export function invalid(path: string, message: string): OptionsError {
  return new OptionsError([{ path, message }]);
}

export function isObject(value: unknown): value is Options {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function checkSchema(schema: unknown, path: string): void {
  if (typeof (schema as Partial<Schema> | null | undefined)?.['~standard']?.validate !== 'function')
    throw invalid(path, 'expected a zod schema or another Standard Schema');
}

export function refuseFixed(options: Options, prefix = ''): void {
  const name = fixed.find((each) => options[each] !== undefined);
  if (name) throw invalid(prefix + name, 'cannot be set here: each endpoint decides that');
}

/** A call's options, with its inputs as their schemas give them. It is a promise only if a schema is asynchronous. */
export function checkInputs(
  endpoint: Pick<Endpoint, (typeof parts)[number]>,
  given: unknown,
): Options | Promise<Options> {
  if (!isObject(given)) throw invalid('', 'expected an object of options, such as { params: { id } }');
  refuseFixed(given);
  const results = parts.map((part) => {
    const schema = endpoint[part]?.['~standard'];
    if (!schema && given[part] !== undefined) throw invalid(part, 'is not taken by this endpoint');
    return schema?.validate(given[part] === undefined ? {} : given[part]);
  });
  // With `params`, a placeholder that is not filled is an error.
  const options: Options = { ...given, params: given.params ?? {} };
  const finish = (settled: Array<Result<unknown> | undefined>): Options => {
    const issues = parts.flatMap((part, index) => settled[index]?.issues?.map((issue) => describe(part, issue)) ?? []);
    if (issues.length > 0) throw new OptionsError(issues.slice(0, 10));
    parts.forEach((part, index) => (options[part] = (settled[index] as { value: unknown } | undefined)?.value));
    return options;
  };
  if (!results.some(isPromise)) return finish(results as Array<Result<unknown> | undefined>);
  return Promise.all(results.map(async (result) => result)).then(finish);
}

/** Some libraries quote the value after the word "received", and it may be a secret. */
function describe(part: string, { path = [], message }: Issue): OptionsError['issues'][number] {
  const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
  return {
    path: [part, ...keys.map((key) => (/^[\w$-]{1,40}$/.test(key) ? key : '*'))].join('.'),
    message: message
      .replace(
        /(?:,? (?:but )?received| \(was) (?!(?:undefined|null|string|number|boolean|object|array|missing)\b).*/is,
        '',
      )
      .replace(/\.$/, ''),
  };
}
