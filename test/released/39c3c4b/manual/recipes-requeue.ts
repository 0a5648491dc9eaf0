import { CallError, type Client } from 'got-through';

declare const api: Client;
declare const job: { data: unknown; requeue(delay: number): void; flagForReview(error: unknown): void };

try {
  await api.post('/transfers', { json: job.data });
} catch (error) {
  const mayPass = error instanceof CallError && error.effect === 'none' && error.stopReason !== 'not-retryable';
  if (mayPass) job.requeue(error.retryAfter ?? 60_000);
  else job.flagForReview(error);
}
