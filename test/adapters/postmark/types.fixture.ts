// Compiled by types.test.ts, and never run.
import type { IncomingMessage } from 'node:http';
import { postmarkTransport } from 'got-through/nodemailer';
import {
  isUnconfirmedSend,
  readWebhook,
  type BatchResult,
  type OutboundMessage,
  type Postmark,
  type PostmarkAccount,
  type PostmarkOptions,
  type SendResult,
} from 'got-through/postmark';
import nodemailer, { type Transport } from 'nodemailer';
import { Models } from 'postmark';

declare const postmark: Postmark;
declare const account: PostmarkAccount;
declare const error: unknown;
declare function is<Type>(value: Type): void;

const mail = { From: 'shop@example.com', To: [{ name: 'Ada', email: 'ada@example.com' }], TextBody: 'Hello.' } as const;
is<string>((await postmark.sendEmail(mail, { sendId: 'order-7', timeout: '5s' })).MessageID);
// @ts-expect-error A misspelt field.
await postmark.sendEmail({ ...mail, Subjcet: 'Hello' });
// @ts-expect-error No sender.
await postmark.sendEmail({ To: 'ada@example.com', TextBody: 'Hello.' });
// @ts-expect-error No model.
await postmark.sendEmailWithTemplate({ From: mail.From, TemplateAlias: 'welcome' });

for (const result of await postmark.sendEmailBatch([mail])) {
  // @ts-expect-error Only a failure has an error.
  is<unknown>(result.error);
  // @ts-expect-error An applied result's id is text.
  if (result.effect === 'applied') is<number>(result.MessageID);
  is<string>(result.effect === 'applied' ? result.MessageID : result.error.code);
}
if (isUnconfirmedSend(error)) is<string | undefined>((await postmark.findSent(error.sendId))?.MessageID);

const overview = await postmark.getOutboundOverview({ fromdate: new Date(), messagestream: 'news' }, { retry: false });
is<number>(overview.Sent);
// @ts-expect-error A misspelt field.
is<unknown>(overview.Sennt);
is<string | undefined>((await postmark.getClickBrowserUsage()).Days[0]?.Date);
is<string[]>((await account.getServer(7)).ApiTokens);
await postmark.getOutboundMessages({ metadata_order: '7' });
// @ts-expect-error No id.
await postmark.getBounce();

for await (const bounce of postmark.paginate('getBounces', { inactive: true })) is<string>(bounce.Email);
for await (const open of postmark.paginate(postmark.getMessageOpensForSingleMessage, 'id'))
  is<number>(open.ReadSeconds);
for await (const domain of account.paginate('getDomains')) is<boolean>(domain.DKIMVerified);
// @ts-expect-error Not a paged list.
postmark.paginate('getWebhooks');

// @ts-expect-error It would let a send repeat.
is<PostmarkOptions>({ serverToken: 'token', idempotent: true });

// The official SDK's classes and enums are arguments, and compare with replies.
await postmark.sendEmail(new Models.Message('shop@example.com', 'Hello'));
await postmark.getBounces(new Models.BounceFilteringParameters(5, 0, Models.BounceType.HardBounce));
await postmark.editServer({ TrackLinks: Models.LinkTrackingOptions.None });
is<boolean>((await postmark.getServer()).TrackLinks === Models.LinkTrackingOptions.None);

// Programs that were written against the released types.
const page = await postmark.getOutboundMessages();
is<number>(page.TotalCount);
is<string>(page.TotalCount.toFixed());
is<OutboundMessage[]>(page.Messages);
is<unknown[]>(
  page.Messages.flatMap(({ Attachments }) => Attachments.map((file) => (typeof file === 'string' ? file : file.Name))),
);
is<boolean>((await postmark.getBulkEmailStatus('id')).Status === 'Cancelled');
is<string>((await postmark.archiveMessageStream('news')).ID);
is<boolean>((await postmark.getMessageStream('news')).ArchivedAt === null);
is<string[] | undefined>(
  (await postmark.validateTemplate({})).HtmlBody?.ValidationErrors.map((fault) => fault.Message),
);
const { Days } = await postmark.getSentCounts();
is<unknown[]>([Days.length === 0, Days.length === 7, Days[3]?.Sent, Days.map((day) => day.Date)]);
// @ts-expect-error A misspelt field.
is<unknown>(Days[0]?.Sennt);
// @ts-expect-error An item of a list keeps its type.
for await (const message of postmark.paginate('getOutboundMessages')) is<number>(message.Subject);
is<BatchResult[]>(await postmark.sendEmailBatch([mail]));
for (const result of await postmark.sendEmailBatch([mail])) {
  is<string>('MessageID' in result ? result.MessageID : result.error.code);
  is<Models.MessageSendingResponse>(result);
  is<string>(result.MessageID);
}

const about = { Message: 'OK', inactiveRecipients: [] };
const sent: SendResult = {
  ...about,
  effect: 'applied',
  ErrorCode: 0,
  MessageID: 'id',
  SubmittedAt: '',
  foundBySearch: false,
};
if (isUnconfirmedSend(error)) is<BatchResult>({ ...about, effect: 'unknown', ErrorCode: -1, error });
const shown: OutboundMessage = {
  ...{ MessageID: 'id', MessageStream: 'outbound', ReceivedAt: '', From: '', Subject: '', Status: 'Sent', Tag: null },
  ...{ To: [{ Email: 'ada@example.com' }], Cc: [], Bcc: [], Recipients: [], Attachments: [{ Name: 'a.txt' }] },
  ...{ TrackOpens: false, TrackLinks: 'None', Sandboxed: false, Metadata: {} },
};
is<Partial<Postmark>>({
  sendEmail: async () => sent,
  sendEmailBatch: async () => [sent],
  sendBulkEmail: async () => ({ Id: 'id', Status: 'Accepted', SubmittedAt: '' }),
  findSent: async () => shown,
});

// Webhooks narrow by RecordType, and fit handlers that were written for the official SDK.
declare const request: IncomingMessage | Request;
const event = await readWebhook(request, { username: 'postmark', password: process.env.PASSWORD });
if (event.RecordType === 'Delivery') is<Models.DeliveryWebhook>(event);
else if (event.RecordType === 'Open') is<Models.OpenWebhook>(event);
else if (event.RecordType === 'Click') is<Models.ClickWebhook>(event);
else if (event.RecordType === 'SubscriptionChange') is<Models.SubscriptionChangeWebhook>(event);
else if (event.RecordType === 'Inbound') is<Models.InboundWebhook>(event);
else if (event.RecordType === 'SpamComplaint') is<Omit<Models.SpamComplaintWebhook, 'ID'>>(event);
else if (event.RecordType === 'Bounce') await postmark.activateBounce(event.ID);
else is<[string, unknown]>([event.RecordType, event.Anything]);
// @ts-expect-error A delivery has no such field.
if (event.RecordType === 'Delivery') is<unknown>(event.Email);

is<Transport<unknown>>(postmarkTransport(postmark));
const info = await nodemailer.createTransport(postmarkTransport({ serverToken: 'token' })).sendMail({});
is<string[]>(info.rejected.concat(info.pending));
// @ts-expect-error The info keeps its type.
is<number>(info.postmark.MessageID);
