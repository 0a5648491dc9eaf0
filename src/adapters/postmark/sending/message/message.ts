import * as z from 'zod';
import { isObject } from '../../fields/validate.js';
import { fields, flag, header, id, linkTracking, list, model, optional, text } from '../../fields/input.js';
import { addresses, countAddresses } from './address.js';
import { attachment } from './attachment.js';
import { isLonger, metadata } from './metadata.js';
import { invalid } from '../../../invalid.js';

/** Postmark does not say which megabyte it means. A refusal here uses the larger. */
export const mebibyte = 2 ** 20;

const body = text.refine((value) => Buffer.byteLength(value) <= 5 * mebibyte, 'expected at most 5 MB');

const recipients = optional({ To: addresses, Cc: addresses, Bcc: addresses });
const labels = optional({ Headers: list(header), Metadata: metadata });
const common = {
  From: addresses.refine((from) => from !== '' && from.length <= 255, 'expected an address of 1 to 255 characters'),
  ...labels,
  ...optional({
    ReplyTo: addresses,
    Tag: text.refine((tag) => !isLonger(tag, 1000), 'expected at most 1,000 characters'),
    MessageStream: text,
    TrackOpens: flag,
    TrackLinks: linkTracking,
    Attachments: list(attachment),
  }),
};
const content = optional({
  Subject: text.max(2000, 'expected at most 2,000 characters'),
  HtmlBody: body,
  TextBody: body,
});
const template = optional({ TemplateId: id, TemplateAlias: text, InlineCss: flag });

/** What sending needs to know of a checked message of any kind. */
export type Checked = Partial<z.output<z.ZodObject<typeof common & typeof recipients & typeof content>>>;

function refuse(context: z.RefinementCtx, message: string, ...path: string[]): void {
  context.addIssue({ code: 'custom', message, path });
}

function checkRecipients({ To, Cc, Bcc }: Checked, context: z.RefinementCtx): void {
  const count = countAddresses(To) + countAddresses(Cc) + countAddresses(Bcc);
  if (!To && !Cc && !Bcc) refuse(context, 'expected a recipient in To, Cc or Bcc', 'To');
  if (count > 50) refuse(context, `expected at most 50 recipients in To, Cc and Bcc together, not ${count}`, 'To');
}

function checkSize({ HtmlBody, TextBody, Attachments }: Checked, context: z.RefinementCtx): void {
  const parts = [HtmlBody, TextBody, ...(Attachments ?? []).map(({ Content }) => Content)];
  // A part that failed its own check is still here as it was given.
  const size = parts.reduce((sum, part) => sum + (typeof part === 'string' ? Buffer.byteLength(part) : 0), 0);
  if (size > 10 * mebibyte) refuse(context, 'expected at most 10 MB, counted as base64 with the bodies', 'Attachments');
}

/** Reads `metadata` as `Metadata`, and so on: a field in another case must not slip past the checks and the search. */
function anyCase<Shape extends z.ZodRawShape>(shape: Shape): ReturnType<typeof fields<Shape>> {
  const names = new Map(Object.keys(shape).map((name) => [name.toLowerCase(), name]));
  const rename = (given: unknown): unknown => {
    if (!isObject(given) || Object.keys(given).every((name) => name in shape)) return given;
    const known = (name: string): string => {
      const proper = names.get(name.toLowerCase()) ?? name;
      return given[proper] === undefined ? proper : name;
    };
    return Object.fromEntries(Object.entries(given).map(([name, value]) => [known(name), value]));
  };
  return z.preprocess(rename, fields(shape)) as z.ZodType as ReturnType<typeof fields<Shape>>;
}

export const plainMessage = anyCase({ ...common, ...recipients, ...content })
  .superRefine(checkRecipients)
  .superRefine(checkSize)
  .superRefine(({ HtmlBody, TextBody }, context) => {
    if (typeof (HtmlBody ?? TextBody) !== 'string') refuse(context, 'expected TextBody or HtmlBody', 'TextBody');
  });

export const templatedMessage = anyCase({ ...common, ...recipients, ...template, TemplateModel: model })
  .superRefine(checkRecipients)
  .superRefine(checkSize)
  .superRefine(({ TemplateId, TemplateAlias }, context) => {
    if (!TemplateId && !TemplateAlias) refuse(context, 'expected TemplateId or TemplateAlias', 'TemplateId');
  });

const bulkMessage = anyCase({ ...recipients, ...labels, TemplateModel: model.nullish() }).superRefine(checkRecipients);
export const bulkRequest = anyCase({ ...common, ...content, ...template, Messages: list(bulkMessage) }).superRefine(
  checkSize,
);

export type Message = z.input<typeof plainMessage>;
export type TemplatedMessage = z.input<typeof templatedMessage>;
export type BulkEmailRequest = z.input<typeof bulkRequest>;

export function toJson(message: Checked, path: string): string {
  try {
    return JSON.stringify(message);
  } catch {
    // The error's own message can quote the value.
    throw invalid(path, 'cannot be written as JSON: it is circular, or holds a BigInt');
  }
}
