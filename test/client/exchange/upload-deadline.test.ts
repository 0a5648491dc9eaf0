import { expect, it, onTestFinished, vi } from 'vitest';
import { failure, scene } from '../../support/servers.js';

it('does not renew the deadline for each retry of a large body', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { client, requests } = await scene(() => (vi.advanceTimersByTime(8000), 500), {
    retry: { attempts: 10, backoff: { initial: 0 } },
  });
  expect((await failure(client.put('/', { json: 'x'.repeat(300_000) }))).stopReason).toBe('deadline');
  expect(requests).toHaveLength(4);
});
