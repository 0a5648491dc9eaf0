import { expect, test } from 'vitest';
import { seededRandom } from '../../../support/servers.js';
import { bodyOf, numbered, withFake } from '../support.js';

const faults = ['throttle', 'maintenance', 'error', 'error-after-accept', 'reset', 'lost-reply'];

test('2,000 sends with 20% of attempts failing: no duplicate, and no false report', async () => {
  const messages = numbered(2000);
  const random = seededRandom(7);
  const draw = () => (random() < 0.2 ? faults[Math.floor(random() * faults.length)] : undefined);
  // Each message has its own faults, drawn ahead, so that the order of arrival changes nothing.
  const plans = messages.map(() => [draw(), draw(), draw(), draw()]);
  const { fake, postmark } = await withFake({ confirm: { for: '1s' } }, { searchLag: 200 });
  fake.fail((request) => (request.method === 'POST' ? plans[Number(bodyOf(request).Subject)].shift() : draw()));

  const outcomes = [];
  const queue = messages.entries();
  const work = async () => {
    for (const [index, message] of queue) outcomes[index] = await postmark.sendEmail(message).catch((error) => error);
  };
  await Promise.all(Array.from({ length: 40 }, work));

  const delivered = new Map(fake.deliveries.map(({ Subject, MessageID }) => [Number(Subject), MessageID]));
  expect(fake.deliveries).toHaveLength(delivered.size);
  const wrong = outcomes.filter(
    ({ effect, MessageID }, index) => effect !== 'unknown' && MessageID !== delivered.get(index),
  );
  expect(wrong).toEqual([]);

  // The run must have met what it is about, and what stayed unknown must be settled by findSent.
  expect(outcomes.filter(({ foundBySearch }) => foundBySearch).length).toBeGreaterThan(0);
  const unknown = [...outcomes.entries()].filter(([, { effect }]) => effect === 'unknown');
  expect(unknown.length).toBeGreaterThan(0);
  fake.fail([]);
  await expect
    .poll(() => postmark.getOutboundMessages({ count: 1 }), { timeout: 40_000 })
    .toMatchObject({ TotalCount: delivered.size });
  for (const [index, { sendId }] of unknown)
    expect((await postmark.findSent(sendId))?.MessageID).toBe(delivered.get(index));
});
