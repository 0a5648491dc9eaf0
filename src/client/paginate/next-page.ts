import { stopped, type Stopped } from '../../policy/outcome/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import { Deadline } from '../../policy/time/deadline.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import type { CallResponse } from '../options/types.js';
import { isRecord } from '../request/fields.js';
import { escapeHighBytes, takeUrl } from '../request/url.js';
import { parseLinks } from './link-header.js';

/** How the next page differs from the last. */
export interface PageChange {
  readonly kind: 'next';
  /** It may be relative to the reply's URL. */
  readonly link: string | undefined;
  /** Not yet checked. */
  readonly query: unknown;
  readonly json?: unknown;
}

export function badLink(problem: string): Stopped {
  return stopped('not-retryable', { kind: 'response', code: 'BAD_LINK', summary: `names a next page, but ${problem}` });
}

/** What `Link: rel=next` says. */
export function nextByHeader({ headers, url }: Reply): PageChange | Stopped | undefined {
  const { links, unread } = parseLinks(escapeHighBytes(headers.link));
  const next = links.find(
    ({ relations, anchor = '' }) => relations.includes('next') && URL.parse(anchor, url)?.href === url,
  );
  if (next) return next.isEmpty ? undefined : { kind: 'next', link: next.target, query: undefined };
  // To stop here would pass a part of the list off as the whole.
  return unread.some((text) => /\brel ?= ?["']?(?:\w+ ){0,5}next\b/i.test(text))
    ? badLink('its Link header cannot be read')
    : undefined;
}

/** What the user's `next` says. It gets as long as a call does, and an abort ends the wait. */
export async function nextByCallback(
  next: (response: CallResponse) => unknown,
  response: CallResponse,
  { clock, policy, varying }: HttpCall,
): Promise<PageChange | Stopped | undefined> {
  const deadline = new Deadline(clock, policy.timeout.total, varying.signals);
  deadline.start();
  const answered = await ask('next', deadline, async () => readChange(await next(response)));
  deadline.end();
  return answered.kind === 'stopped' ? answered : answered.value;
}

function readChange(answer: unknown): PageChange | undefined {
  if (!answer) return undefined;
  const { url, query, json, ...unknown } = isRecord(answer) ? answer : {};
  if (
    (url ?? query ?? json ?? undefined) === undefined ||
    typeof (json ?? {}) !== 'object' ||
    Object.keys(unknown).length > 0
  )
    throw new TypeError('next must answer with url, query or json, or undefined after the last page.');
  return {
    kind: 'next',
    link: url === undefined || url === null ? undefined : takeUrl(url),
    query: query ?? undefined,
    json: json ?? undefined,
  };
}
