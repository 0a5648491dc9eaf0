import { refusal, type Answer } from './answer.js';
import { addressesIn, type FakeDelivery, type Mailbox } from './mailbox.js';

/** Names are lower case, since Postmark ignores their case. */
export type Query = ReadonlyMap<string, string>;

export function search(mailbox: Mailbox, query: Query): Answer {
  const [count, offset] = [Number(query.get('count')), Number(query.get('offset'))];
  if (!(count >= 1 && count <= 500 && offset >= 0 && count + offset <= 10_000)) {
    return refusal(422, 700, 'count must be 1 to 500, and count plus offset at most 10,000.');
  }
  const found = select(mailbox.searchable(), new Map([['messagestream', 'outbound'], ...query]));
  const Messages = found.slice(offset, offset + count).map(summarize);
  return { status: 200, body: { TotalCount: found.length, Messages } };
}

export function details(mailbox: Mailbox, messageId: string): Answer {
  const delivery = mailbox.searchable().find(({ MessageID }) => MessageID === messageId);
  if (!delivery) return refusal(422, 701, 'No such message.');
  const { TextBody, HtmlBody } = delivery;
  return { status: 200, body: { ...summarize(delivery), TextBody, HtmlBody, MessageEvents: [] } };
}

/** Postmark's statistics count recipients, where its search counts messages. */
export function overview(mailbox: Mailbox, query: Query): Answer {
  const Sent = select(mailbox.deliveries, query).reduce((sum, { Recipients }) => sum + Recipients.length, 0);
  return { status: 200, body: { Sent, Bounced: 0, BounceRate: 0, SpamComplaints: 0, Opens: 0, TotalClicks: 0 } };
}

function select(deliveries: FakeDelivery[], query: Query): FakeDelivery[] {
  const filters = [...query];
  return deliveries.filter((delivery) => filters.every(([name, value]) => matches(delivery, name, value)));
}

function matches(delivery: FakeDelivery, name: string, value: string): boolean {
  if (name === 'messagestream') return delivery.MessageStream === value;
  if (name === 'tag') return delivery.Tag === value;
  if (name === 'subject') return delivery.Subject === value;
  if (name === 'recipient') return delivery.Recipients.includes(value.toLowerCase());
  if (name === 'fromemail') return addressesIn(delivery.From).includes(value.toLowerCase());
  if (!name.startsWith('metadata_')) return true;
  const fields = Object.entries(delivery.Metadata ?? {});
  return fields.some(([key, held]) => held === value && `metadata_${key.toLowerCase()}` === name);
}

function summarize(delivery: FakeDelivery): object {
  const { MessageID, MessageStream, ReceivedAt, Recipients, From, Subject, Tag, Metadata } = delivery;
  const [To, Cc, Bcc] = [delivery.To, delivery.Cc, delivery.Bcc].map((list) =>
    addressesIn(list).map((Email) => ({ Email, Name: null })),
  );
  const envelope = { From, To, Cc, Bcc, Recipients };
  return { MessageID, MessageStream, ReceivedAt, ...envelope, Subject, Tag, Metadata: Metadata ?? {}, Status: 'Sent' };
}
