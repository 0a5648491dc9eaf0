// Delivers signed webhooks to customers' URLs from an outbox. Run it with `npx tsx examples/customer-webhooks.ts`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'got-through';
import { createOutbox, sqliteStore } from 'got-through/outbox';
import { webhookPolicy } from 'got-through/policies';
import { startFaultServer } from 'got-through/testing';
import { Webhook } from 'standardwebhooks';

type Endpoint = { url: string; secret: string };
type Delivery = { customer: string; event: { type: string; invoice: number } };

// Stand-ins for the customers' servers. One has a bad deploy, one loses its reply, and one has left.
const servers = {
  steady: await startFaultServer([200]),
  deploying: await startFaultServer([404, 404, 200]),
  flaky: await startFaultServer(['reset', 200]),
  gone: await startFaultServer([410]),
};
const endpointAt = (url: string): Endpoint => ({ url, secret: `whsec_${btoa(crypto.randomUUID())}` });
const endpoints = new Map(Object.entries(servers).map(([name, { url }]) => [name, endpointAt(`${url}/hooks`)]));
endpoints.set('prying', endpointAt('http://127.0.0.2:8080/admin'));

const client = createClient();
const folder = mkdtempSync(join(tmpdir(), 'webhooks-'));
const outbox = createOutbox({
  store: sqliteStore(join(folder, 'outbox.db')),
  senders: {
    webhook: {
      // The endpoint is looked up for each try, so that no secret is stored, and a mended URL takes effect.
      send({ customer, event }: Delivery, { id, signal }) {
        const { url, secret } = endpoints.get(customer) as Endpoint;
        return client.post(url, {
          ...webhookPolicy({ secret }),
          // The policy refuses every address that is not public. Only the stand-ins need this line.
          publicOnly: { allow: ['127.0.0.1/32'] },
          json: event,
          idempotencyKey: id,
          signal,
        });
      },
      // Receivers drop a repeat by its webhook-id. This outlasts the default schedule.
      safeFor: '4d',
    },
  },
  // Short, so that the example ends soon. Leave it out.
  schedule: ['100ms', '200ms', '400ms'],
});
outbox.start();

for (const customer of endpoints.keys())
  await outbox.add(
    'webhook',
    { customer, event: { type: 'invoice.paid', invoice: 7 } },
    // With a group for each customer, one whose server hangs holds up no other.
    { id: `invoice-7-${customer}`, group: customer },
  );

for (let wait = 0; wait < 400; wait++) {
  const { pending, sending } = await outbox.counts();
  if (pending + sending === 0) break;
  await sleep(50);
}
for (const customer of endpoints.keys()) {
  const item = await outbox.get(`invoice-7-${customer}`);
  console.log(`${customer}: ${item?.state} on try ${item?.tries}.`, item?.state === 'dead' ? item.error?.message : '');
}
for (const [customer, { requests }] of Object.entries(servers)) {
  const verifier = new Webhook((endpoints.get(customer) as Endpoint).secret);
  for (const { body, headers } of requests) verifier.verify(body, headers as Record<string, string>);
  const ids = new Set(requests.map(({ headers }) => headers['webhook-id']));
  console.log(`${customer} got ${requests.length} with a good signature, under the id ${[...ids].join(' and ')}.`);
}

await outbox.close();
await Promise.all([client, ...Object.values(servers)].map((each) => each.close()));
rmSync(folder, { recursive: true });
