import type { Effect, ResponseHeaders, Verdict } from '../vocabulary.js';

export const effects: Readonly<Record<Verdict, Effect>> = {
  success: 'applied',
  rejected: 'none',
  throttled: 'none',
  unavailable: 'none',
  uncertain: 'unknown',
};

/** The methods that IANA's registry calls safe. Any other may change something, one that we do not know included. */
const reads = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY', 'PROPFIND', 'REPORT', 'SEARCH']);

export function isIdempotentMethod(method: string): boolean {
  return isRead(method) || method === 'PUT' || method === 'DELETE';
}

export function isRead(method: string): boolean {
  return reads.has(method);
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
