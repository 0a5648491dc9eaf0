import { randomUUID } from 'node:crypto';

/** Where Postmark puts mail that names no stream. Its search shows one stream at a time. */
export const usualStream = 'outbound';
export const bulkStream = 'broadcast';

/** An id for a request on `bulkStream`. Its form shows the stream, so any process can find the mail by the id alone. */
export function newBulkId(): string {
  return `${bulkStream}:${randomUUID()}`;
}

/** Where to look for an id when the caller names no stream. */
export function defaultStreamOf(sendId: string): string {
  return /^broadcast:[\da-f-]{36}$/.test(sendId) ? bulkStream : usualStream;
}
