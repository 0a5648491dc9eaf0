import { createPostmarkAccount, type Postmark } from 'got-through/postmark';

declare const postmark: Postmark;
declare const accountToken: string;

const { Sent } = await postmark.getOutboundOverview({ fromdate: '2026-01-01' }, { timeout: '5s' });
const { Domains } = await createPostmarkAccount({ accountToken }).getDomains();

for await (const bounce of postmark.paginate('getBounces', { type: 'HardBounce', toDate: new Date() })) {
  console.log(bounce.Email);
}
