import * as z from 'zod';
import { list, number, text } from './reply.js';

// Reply fields that the official SDK types otherwise than Postmark sends them. Our replies must be assignable to the
// SDK's types, and code that reads or builds the true value must compile too. Only `any` is both.
//
// - A number, typed as text: `TotalCount` of outbound and inbound messages.
// - Text, typed as a number: `ID` from `archiveMessageStream`.
// - Text, typed as an enum: `TrackLinks`, `DeliveryType`, `TemplateType`, `ClickLocation`, `UnsubscribeHandlingType`, and
//   the `Status` of a bulk request or a data removal.
// - Text or null, typed as text: a recipient's `Name`, a stream's `Description` and later dates, a suppression's
//   `Message`, and a template's `Subject` and `RenderedContent`.
// - A name or an object, typed as text: each of an outbound message's `Attachments`.
// - Any number, typed as 1: `Days.length` in statistics.
// - A number, typed as `any`: the counts that are named after a browser, a mail client or a read time.
// - Absent, typed as text: `MessageID` and `SubmittedAt` of a failed batch result.

// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Disputed = any;

/** Text. The SDK has an enum, which takes no string literal and lacks values that Postmark sends. */
export const choice: z.ZodType<Disputed> = text;
/** Text or null, where the SDK has only text. */
export const textOrNull: z.ZodType<Disputed> = z.preprocess(
  (value) => (value === undefined ? '' : value),
  z.string().nullable(),
);
/** The same, where it can also be absent. */
export const maybeTextOrNull: z.ZodOptional<z.ZodType<Disputed>> = z.string().nullable().optional();
/** A number, where the SDK has text. */
export const total: z.ZodType<Disputed> = number;
/** Text, where the SDK has a number. */
export const streamId: z.ZodType<Disputed> = text;

/** An array of any length, none included. The SDK has a tuple of exactly one. */
export type Days<Day> = Day[] & { 0: Day; length: Disputed };

export function days<Day>(day: z.ZodType<Day>): z.ZodType<Days<Day>> {
  return list(day) as z.ZodType<Days<Day>>;
}

/** Writes optional fields as the SDK does, without `| undefined`, which matters to `exactOptionalPropertyTypes`. */
export type Exact<Type> = 0 extends 1 & Type
  ? Type
  : Type extends Days<unknown>
    ? Type
    : Type extends Array<infer Item>
      ? Array<Exact<Item>>
      : Type extends object
        ? { [Name in keyof Type]: Exact<Exclude<Type[Name], undefined>> }
        : Type;
