import * as z from 'zod/mini';
import { toDotPath } from 'zod/v4/core';
import { en } from 'zod/v4/locales';
import { OptionsError } from '../errors/classes.js';
import { suggestName } from './did-you-mean.js';

type Issue = OptionsError['issues'][number];

/** Given to each parse, so that our messages do not follow the program's own `z.config()`. */
const inEnglish = { error: en().localeError };

/** Returns the checked options, or throws an `OptionsError` that names every bad path and quotes no value. */
export function validate<Schema extends z.ZodMiniType>(
  schema: Schema,
  value: unknown,
  misplaced: Readonly<Record<string, string>> = {},
): z.output<Schema> {
  const result = schema.safeParse(value, inEnglish);
  if (result.success) return result.data;
  const describe = (issue: z.core.$ZodIssue, parent: PropertyKey[]): Issue[] => {
    const path = [...parent, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => ({
        path: toDotPath([...path, key]),
        message:
          path.length === 0 && Object.hasOwn(misplaced, key)
            ? String(misplaced[key])
            : suggestName(path.join('.'), key, namesAt(schema, path)),
      }));
    }
    // Of a union's branches, the one that got inside the value is the one that the user meant.
    const meant = issue.code === 'invalid_union' ? issue.errors.find((branch) => branch.some(isInside)) : undefined;
    return meant?.flatMap((inner) => describe(inner, path)) ?? [{ path: toDotPath(path), message: issue.message }];
  };
  throw new OptionsError(result.error.issues.flatMap((issue) => describe(issue, [])));
}

function isInside(issue: z.core.$ZodIssue): boolean {
  return issue.path.length > 0 || issue.code === 'unrecognized_keys';
}

/** The option names that `schema` knows at `path`. */
function namesAt(schema: unknown, path: readonly PropertyKey[]): string[] {
  if (schema instanceof z.ZodMiniOptional) return namesAt(schema.def.innerType, path);
  if (schema instanceof z.ZodMiniUnion) return schema.def.options.flatMap((option) => namesAt(option, path));
  if (!(schema instanceof z.ZodMiniObject)) return [];
  return path.length === 0 ? Object.keys(schema.shape) : namesAt(schema.shape[String(path[0])], path.slice(1));
}
