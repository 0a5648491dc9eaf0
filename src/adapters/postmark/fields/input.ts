import * as z from 'zod';
import { isObject } from './validate.js';

// The parts of request schemas. Each error is the phrase that follows the field's path in an OptionsError.

export const text = z.string('expected text');
export const integer = z.int('expected a whole number');
export const flag = z.boolean('expected true or false');
export const model = z.custom<object>((value) => typeof value === 'object' && value !== null, 'expected an object');

const idExpected = 'expected an id, as text or a number';
/** Goes into a path. A number too large for a float can be given as text. */
export const id = z.union([z.string().regex(/^(?!\.{0,2}$)/, idExpected), z.int(idExpected)], idExpected);

/** The type lists the documented values. Any text is sent, since Postmark may know more. */
export function oneOf<Value extends string>(): z.ZodType<Value, Value> {
  return text as z.ZodType as z.ZodType<Value, Value>;
}

export function list<Item extends z.ZodType>(item: Item): z.ZodArray<Item> {
  return z.array(item, 'expected an array');
}

type Flat<Type> = { [Name in keyof Type]: Type[Name] } & {};
type Optional<Shape extends z.ZodRawShape> = { [Name in keyof Shape]: z.ZodOptional<z.ZodNullable<Shape[Name]>> };
type Fields<Shape extends z.ZodRawShape> = z.ZodType<
  Flat<z.output<z.ZodObject<Shape>>>,
  Flat<z.input<z.ZodObject<Shape>>>
>;

export function optional<Shape extends Record<string, z.ZodType>>(shape: Shape): Optional<Shape> {
  return Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, field.nullish()])) as Optional<Shape>;
}

/** Fields that we do not know are sent as they are. The type leaves them out, so that it catches a misspelling. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): Fields<Shape> {
  // zod would also copy what an instance inherits, such as the `constructor` of the official SDK's classes.
  const ownFields = (value: unknown): unknown => (isObject(value) ? { ...value } : value);
  return z.preprocess(ownFields, z.looseObject(shape, 'expected an object')) as z.ZodType as Fields<Shape>;
}

export const header = fields({ Name: text, Value: text });
export const linkTracking = oneOf<'None' | 'HtmlAndText' | 'HtmlOnly' | 'TextOnly'>();
