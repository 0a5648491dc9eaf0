// Compiled by types.test.ts, and never run.
import { isUnconfirmedSend, type Postmark, type PostmarkAccount, type PostmarkOptions } from 'got-through/postmark';
import type { AccountClient, ServerClient } from 'postmark';

declare const postmark: Postmark;
declare const account: PostmarkAccount;
declare const error: unknown;
declare function is<Type>(value: Type): void;

type WithoutCallback<Method> = Method extends (...args: infer Args) => unknown
  ? Required<Args> extends [...infer Rest, unknown]
    ? Rest
    : never
  : never;
/** The methods that refuse arguments which the official SDK's types allow. */
type Stricter<Ours, Official> = {
  [Name in keyof Ours & keyof Official]: Ours[Name] extends (...args: WithoutCallback<Official[Name]>) => unknown
    ? never
    : Name;
}[keyof Ours & keyof Official];
declare const stricter: Stricter<Postmark, ServerClient> | Stricter<PostmarkAccount, AccountClient>;
is<never>(stricter);

const mail = { From: 'shop@example.com', To: [{ name: 'Ada', email: 'ada@example.com' }], TextBody: 'Hello.' } as const;
is<string>((await postmark.sendEmail(mail, { sendId: 'order-7', timeout: '5s' })).MessageID);
// @ts-expect-error A misspelt field.
await postmark.sendEmail({ ...mail, Subjcet: 'Hello' });
// @ts-expect-error No sender.
await postmark.sendEmail({ To: 'ada@example.com', TextBody: 'Hello.' });
// @ts-expect-error No model.
await postmark.sendEmailWithTemplate({ From: mail.From, TemplateAlias: 'welcome' });

for (const result of await postmark.sendEmailBatch([mail])) {
  // @ts-expect-error Only an applied result has an id.
  is<unknown>(result.MessageID);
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
