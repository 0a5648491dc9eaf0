import type { Outbox, OutboxItem } from 'got-through/outbox';

declare const outbox: Outbox;
declare function providerShows(item: OutboxItem): Promise<boolean>;

for (const item of await outbox.list({ state: 'unknown' })) {
  await outbox.resolve(item.id, (await providerShows(item)) ? 'delivered' : 'resend');
}
