import { randomInt, randomUUID } from 'node:crypto';
import { createClient, OptionsError } from '../../index.js';
import type { FakeDelivery } from './mailbox.js';

type RecordType = 'Delivery' | 'Bounce' | 'SpamComplaint' | 'Open' | 'Click' | 'SubscriptionChange' | 'Inbound';

/** `'Inbound'` is posted with no `RecordType`. An `ID` too large for a number can be text or a bigint. */
export interface FakeEvent {
  readonly RecordType: RecordType | (string & {});
  readonly [field: string]: unknown;
}

export async function sendWebhook(
  deliveries: readonly FakeDelivery[],
  url: string | URL,
  event: FakeEvent,
  auth?: { username: string; password: string },
): Promise<{ status: number; body: string }> {
  const target = URL.parse(String(url));
  if (!target) throw new OptionsError([{ path: 'url', message: 'expected an absolute URL' }]);
  if (typeof (event as Partial<FakeEvent> | undefined)?.RecordType !== 'string') {
    throw new OptionsError([{ path: 'event.RecordType', message: "expected text, such as 'Bounce' or 'Inbound'" }]);
  }
  const inUrl = decodeURIComponent(`${target.username}:${target.password}`);
  const secret = auth ? `${auth.username}:${auth.password}` : inUrl;
  const authorization = secret === ':' ? undefined : `Basic ${Buffer.from(secret).toString('base64')}`;
  target.username = target.password = '';

  const about = deliveries.findLast(({ MessageID }) => MessageID === (event.MessageID ?? MessageID));
  const client = createClient({ retry: false, throwHttpErrors: false, maxRedirects: 0 });
  try {
    const { status, body } = await client.post(target.href, {
      headers: { authorization, 'content-type': 'application/json' },
      body: toJson({ ...madeUp(event.RecordType, about), ...event }),
      responseType: 'text',
    });
    return { status, body: body ?? '' };
  } finally {
    await client.close();
  }
}

function toJson({ RecordType, ID, ...fields }: FakeEvent): string {
  const json = JSON.stringify(RecordType === 'Inbound' ? fields : { RecordType, ...fields });
  if (ID === undefined) return json;
  const isDigits = typeof ID === 'bigint' || (typeof ID === 'string' && /^[1-9]\d*$/.test(ID));
  return `{"ID":${isDigits ? ID : JSON.stringify(ID)},${json.slice(1)}`;
}

function madeUp(type: string, delivery: FakeDelivery | undefined): object {
  const { MessageID = randomUUID(), MessageStream = 'outbound', From = 'sender@example.com' } = delivery ?? {};
  const Recipient = delivery?.Recipients[0] ?? 'recipient@example.com';
  const Subject = delivery?.Subject ?? '';
  const now = new Date().toISOString();
  const message = { MessageID, MessageStream, Tag: delivery?.Tag ?? '', Metadata: delivery?.Metadata ?? {} };
  const sent = { ...message, ServerID: 1 };
  const bounced = { ...sent, ID: randomInt(1, 2 ** 40), Email: Recipient, From, Subject, BouncedAt: now };
  const bounce = { ...bounced, Description: 'Made up by the fake.', Details: '', DumpAvailable: false, Inactive: true };
  const software = { Name: 'Fake 1', Company: 'Fake', Family: 'Fake' };
  const reader = { Client: software, OS: software, Platform: 'Desktop', UserAgent: 'Fake/1', Geo: {} };
  const tracked = { ...message, ...reader, Recipient, ReceivedAt: now };
  switch (type) {
    case 'Delivery':
      return { ...sent, Recipient, DeliveredAt: now, Details: '250 OK' };
    case 'Bounce':
      return { ...bounce, Type: 'HardBounce', TypeCode: 1, Name: 'Hard bounce', CanActivate: true };
    case 'SpamComplaint':
      return { ...bounce, Type: 'SpamComplaint', TypeCode: 100_001, Name: 'Spam complaint', CanActivate: false };
    case 'Open':
      return { ...tracked, FirstOpen: true, ReadSeconds: 5 };
    case 'Click':
      return { ...tracked, ClickLocation: 'HTML', OriginalLink: 'https://example.com/' };
    case 'SubscriptionChange': {
      const change = { Origin: 'Recipient', SuppressSending: true, SuppressionReason: 'ManualSuppression' };
      return { ...sent, ...change, Recipient, ChangedAt: now };
    }
    case 'Inbound':
      return reply(Recipient, Subject);
    default:
      return message;
  }
}

/** Mail from the recipient. */
function reply(From: string, subject: string): object {
  const To = 'inbound@example.com';
  const [FromFull, recipient] = [From, To].map((Email) => ({ Email, Name: '', MailboxHash: '' }));
  return {
    ...{ MessageID: randomUUID(), MessageStream: 'inbound', Date: new Date().toUTCString(), Tag: '', MailboxHash: '' },
    ...{ From, FromName: '', FromFull, ReplyTo: '', To, ToFull: [recipient], OriginalRecipient: To },
    ...{ Cc: '', CcFull: [], Bcc: '', BccFull: [], Headers: [], Attachments: [] },
    ...{ Subject: `Re: ${subject}`, TextBody: 'Thank you.', HtmlBody: '', StrippedTextReply: 'Thank you.' },
  };
}
