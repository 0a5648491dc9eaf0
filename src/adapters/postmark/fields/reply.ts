import * as z from 'zod';

// The parts of reply schemas. Postmark leaves out zeros and empty values, or sends null for them, so each of
// these reads a missing value as its empty one. Only a value of another type fails.

export const text = z.preprocess((value) => value ?? '', z.string());
export const flag = z.preprocess((value) => value ?? false, z.boolean());
/** Some numbers come as text. */
export const number = z.preprocess((value) => (typeof value === 'string' ? Number(value) : (value ?? 0)), z.number());
export const maybeText = z.string().nullish();
export const nullableText = z.preprocess((value) => value ?? null, z.string().nullable());
export const anyFields = z.preprocess((value) => value ?? {}, z.record(z.string(), z.unknown()));

export const metadata = z.preprocess(
  (value) => value ?? {},
  z.record(
    z.string(),
    z.preprocess((value) => value ?? '', z.coerce.string()),
  ),
);

/** A field that is there or not, but is never null. */
export function optional<Value>(field: z.ZodType<Value>): z.ZodOptional<z.ZodType<Value | undefined>> {
  return z.preprocess((value) => value ?? undefined, field.optional()).optional();
}

export const optionalText = optional(z.string());

/** The `RecordType` of a list that holds only one kind. Postmark can leave it out. */
export function recordType<const Name extends string>(name: Name): z.ZodType<Name> {
  return z.preprocess((value) => value || name, z.string()) as z.ZodType as z.ZodType<Name>;
}

export function list<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess((value) => value ?? [], z.array(item));
}

/** Fields that we do not know pass. The type leaves them out, so that it catches a misspelling. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return z.preprocess((value) => value ?? {}, z.looseObject(shape));
}

/** The same schema under each of several names. */
export function each<const Name extends string, Field>(field: Field, ...names: Name[]): Record<Name, Field> {
  return Object.fromEntries(names.map((name) => [name, field])) as Record<Name, Field>;
}

export const header = fields({ Name: text, Value: text });
export const acknowledgement = fields({ ErrorCode: number, Message: text });
