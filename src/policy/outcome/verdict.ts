import type { Effect, ResponseHeaders, Verdict } from '../vocabulary.js';

export const effects: Readonly<Record<Verdict, Effect>> = {
  success: 'applied',
  rejected: 'none',
  throttled: 'none',
  unavailable: 'none',
  uncertain: 'unknown',
};

const idempotentMethods = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);

export function isIdempotentMethod(method: string): boolean {
  return idempotentMethods.has(method);
}

export function isRead(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS' || method === 'TRACE';
}

export function verdictOfStatus(reads: boolean, status: number, headers: ResponseHeaders): Verdict {
  if ((status >= 200 && status < 300) || status === 304) return 'success';
  if (status === 429) return 'throttled';
  if (status === 425) return 'unavailable';
  // Frameworks and proxies send these when they give up on a handler that runs on, so a write may have happened.
  if (!reads && (status === 408 || status === 499 || status === 503)) return 'uncertain';
  if (status === 408) return 'unavailable';
  if (status === 503 && (headers['retry-after'] || headers['retry-after-ms'] || headers['x-ms-retry-after-ms'])) {
    return 'unavailable';
  }
  return (status >= 300 && status < 500) || status === 501 || status === 505 ? 'rejected' : 'uncertain';
}
