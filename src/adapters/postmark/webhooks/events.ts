import * as z from 'zod';
import { each, fields, flag, metadata, number, optionalText, recordType, text } from '../fields/reply.js';
import { maybeTextOrNull, textOrNull, type Exact } from '../fields/sdk-types.js';
import { isObject } from '../fields/validate.js';
import { bounceFields } from '../resources/messages/bounces.js';
import { inboundContent, inboundFields } from '../resources/messages/inbound.js';
import { clickFields, openFields } from '../resources/messages/tracking.js';
import { WebhookError } from './error.js';

const bounce = {
  ...bounceFields,
  /** Text if it is too large for a number. `getBounce` and `activateBounce` take either. */
  ID: z.union([z.string(), number]),
  Tag: maybeTextOrNull,
  Metadata: metadata,
};

const schemas = {
  Delivery: fields({
    RecordType: recordType('Delivery'),
    ServerID: number,
    ...each(text, 'MessageID', 'MessageStream', 'Recipient', 'DeliveredAt', 'Details'),
    Tag: maybeTextOrNull,
    Metadata: metadata,
  }),
  Bounce: fields({ ...bounce, RecordType: recordType('Bounce') }),
  SpamComplaint: fields({ ...bounce, RecordType: recordType('SpamComplaint') }),
  Open: fields({ ...openFields, Tag: textOrNull, FirstOpen: flag, Metadata: metadata }),
  Click: fields({ ...clickFields, Tag: textOrNull, Metadata: metadata }),
  SubscriptionChange: fields({
    RecordType: recordType('SubscriptionChange'),
    ServerID: number,
    SuppressSending: flag,
    ...each(text, 'MessageStream', 'Recipient', 'ChangedAt', 'Origin'),
    ...each(textOrNull, 'MessageID', 'SuppressionReason'),
    Tag: maybeTextOrNull,
    Metadata: metadata,
  }),
  Inbound: fields({ ...inboundFields, ...inboundContent, RecordType: recordType('Inbound'), RawEmail: optionalText }),
};
type Known = keyof typeof schemas;

/** Stands for any other text. As `string`, it would keep a check of `RecordType` from narrowing the event. */
declare enum OtherRecordType {
  Other = '(other)',
}

/** What Postmark posted. Check `RecordType` to narrow it. One of a type that is not known here comes as it is. */
export type WebhookEvent =
  Exact<z.output<(typeof schemas)[Known]>> | { RecordType: OtherRecordType; [field: string]: unknown };

/** Inbound mail has no `RecordType`, but only it has any of these. */
const inboundMarks = ['FromFull', 'To', 'ToFull', 'OriginalRecipient', 'MailboxHash', 'TextBody', 'HtmlBody'];

/** Takes JSON text, or what it was parsed into. */
export function toEvent(body: unknown): WebhookEvent {
  const posted = typeof body === 'string' ? parse(body) : body;
  if (!isObject(posted)) throw invalidBody('is not a JSON object');
  const type = posted.RecordType || (inboundMarks.some((name) => name in posted) ? 'Inbound' : undefined);
  if (typeof type !== 'string') throw invalidBody('has no RecordType, and is not inbound mail');
  if (!Object.hasOwn(schemas, type)) return posted as WebhookEvent;

  const { data, error } = schemas[type as Known].safeParse(posted);
  if (!error) return data;
  // Deeper down, a key can be data.
  const names = new Set(error.issues.map(({ path }) => String(path[0])));
  throw invalidBody(`has a value of the wrong type in ${[...names].join(', ')}`);
}

function parse(json: string): unknown {
  try {
    const posted: unknown = JSON.parse(json);
    if (!isObject(posted) || typeof posted.ID !== 'number' || Number.isSafeInteger(posted.ID)) return posted;
    // A bounce's id has 64 bits. Quotes inside a string are escaped, so this matches only a key and its number.
    const quoted = json.replace(/("ID"\s*:\s*)(\d{16,})(?=\s*[,}])/g, '$1"$2"');
    return { ...posted, ID: (JSON.parse(quoted) as { ID: unknown }).ID };
  } catch {
    // The parser's own message quotes the body.
    throw invalidBody('is not valid JSON');
  }
}

function invalidBody(fault: string): WebhookError {
  return new WebhookError(`The webhook's body ${fault}.`, 'WEBHOOK_INVALID');
}
