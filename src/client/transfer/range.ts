import { parseHttpDate } from '../../policy/time/http-date.js';
import type { Reply } from '../../policy/vocabulary.js';
import { codingsOf } from '../decode/content-coding.js';

/** What identifies one version of a file, so that a later part can be known to belong to it. */
export interface Version {
  readonly header: 'etag' | 'last-modified';
  readonly validator: string;
  readonly length: number | undefined;
}

function isCompressed({ headers }: Reply): boolean {
  return codingsOf(headers).length > 0;
}

/** Whether a reply is only part of its file. */
export function isPartial({ status, headers }: Reply): boolean {
  if (status !== 206) return false;
  const [, last, total] = /^bytes 0-(\d+)\/(\d+)$/i.exec(headers['content-range'] ?? '') ?? [];
  return Number(last) + 1 !== Number(total);
}

/** How many bytes the caller will get, if the reply says. `keptCoding` is one that is not undone. */
export function lengthOf(reply: Reply, keptCoding?: string): number | undefined {
  const length = reply.headers['content-length'];
  const isDecoded = codingsOf(reply.headers).some((coding, index) => index > 0 || coding !== keptCoding);
  return length === undefined || isDecoded ? undefined : Number(length);
}

/** The version of a whole reply, or `undefined` if RFC 9110 gives no safe way to ask for the rest of it. */
export function versionOf(reply: Reply, now: number): Version | undefined {
  if (reply.status !== 200 || isCompressed(reply)) return undefined;
  const { etag, 'last-modified': modified = '', date = '' } = reply.headers;
  const length = lengthOf(reply);
  if (etag !== undefined) return etag.startsWith('W/') ? undefined : { header: 'etag', validator: etag, length };
  // A file modified within the second could change again and keep its date.
  const age = (parseHttpDate(date, now) ?? now) - (parseHttpDate(modified, now) ?? Infinity);
  return age >= 1000 ? { header: 'last-modified', validator: modified, length } : undefined;
}

/**
 * If `reply` carries on `version` from `offset`, the length of the whole. Some servers answer a Range
 * and ignore If-Range, so the part's own validator is compared too.
 */
export function continuation(reply: Reply, version: Version, offset: number): { length: number } | undefined {
  const [, start, total] = /^bytes (\d+)-\d+\/(\d+|\*)$/i.exec(reply.headers['content-range'] ?? '') ?? [];
  const length = total === '*' ? version.length : Number(total);
  // Without a known length, a short part could not be told from the end of the file.
  const fits =
    length !== undefined &&
    reply.status === 206 &&
    !isCompressed(reply) &&
    Number(start) === offset &&
    (reply.headers[version.header] ?? version.validator) === version.validator &&
    (version.length ?? length) === length;
  return fits ? { length } : undefined;
}
