import { randomUUID } from 'node:crypto';
import * as z from 'zod';

const text = z.string().nullish();
const messageSchema = z.looseObject({
  From: z.string().includes('@'),
  To: text,
  Cc: text,
  Bcc: text,
  Subject: text,
  HtmlBody: text,
  TextBody: text,
  Tag: text,
  MessageStream: text,
  Metadata: z
    .record(z.string().max(20), z.coerce.string().max(80))
    .refine((fields) => Object.keys(fields).length <= 10)
    .nullish(),
});

/** A message as it was posted, with what the fake added to it. */
export type FakeDelivery = z.output<typeof messageSchema> & {
  MessageID: string;
  MessageStream: string;
  ReceivedAt: string;
  /** The addresses that got it, in lower case. */
  Recipients: string[];
};

export interface Receipt {
  ErrorCode: number;
  Message: string;
  To?: string | undefined;
  SubmittedAt?: string;
  MessageID?: string;
}

/** The fake's own record of the mail that it has taken. */
export class Mailbox {
  readonly deliveries: FakeDelivery[] = [];
  /** The status of each bulk request, by its id. */
  readonly bulkRequests = new Map<string, object>();
  readonly #searchLag: number;
  readonly #suppressed: ReadonlySet<string>;

  constructor(searchLag: number, suppressed: readonly string[]) {
    this.#searchLag = searchLag;
    this.#suppressed = new Set(suppressed.map((address) => address.toLowerCase()));
  }

  accept(posted: unknown, { templated, dryRun }: { templated: boolean; dryRun: boolean }): Receipt {
    const { data: message, error } = messageSchema.safeParse(posted);
    if (error) return invalid(`Invalid '${error.issues[0]?.path.join('.')}'.`);
    const addresses = [message.To, message.Cc, message.Bcc].flatMap(addressesIn);
    if (addresses.length === 0 || addresses.length > 50) return invalid('A message needs 1 to 50 recipients.');
    if (!templated && !message.HtmlBody && !message.TextBody) return invalid('A message needs a body.');
    if (templated && !message.TemplateId && !message.TemplateAlias) {
      return { ErrorCode: 1101, Message: 'No template was named.' };
    }

    const inactive = addresses.filter((address) => this.#suppressed.has(address));
    const Recipients = addresses.filter((address) => !this.#suppressed.has(address));
    const found = `Found inactive addresses: ${inactive.join(', ')}. Inactive recipients get no mail.`;
    if (Recipients.length === 0) return { ErrorCode: 406, Message: `No recipient is active. ${found}` };

    const added = { MessageID: randomUUID(), ReceivedAt: new Date().toISOString(), Recipients };
    if (!dryRun) this.deliveries.push({ ...message, ...added, MessageStream: message.MessageStream || 'outbound' });
    return {
      To: message.To ?? undefined,
      SubmittedAt: added.ReceivedAt,
      MessageID: added.MessageID,
      ErrorCode: 0,
      Message: dryRun ? 'Test job accepted' : inactive.length > 0 ? `OK, but not for everyone. ${found}` : 'OK',
    };
  }

  /** What search can see by now, newest first. */
  searchable(): FakeDelivery[] {
    const horizon = Date.now() - this.#searchLag;
    return this.deliveries.filter(({ ReceivedAt }) => Date.parse(ReceivedAt) <= horizon).reverse();
  }
}

export function addressesIn(list: string | null | undefined): string[] {
  const withoutNames = (list ?? '').replace(/"(?:[^"\\]|\\.)*"/g, '').toLowerCase();
  return withoutNames.split(/[\s,<>]+/).filter((word) => word.includes('@'));
}

function invalid(Message: string): Receipt {
  return { ErrorCode: 300, Message };
}
