import { parseDuration, type Duration, type Reply } from '../../index.js';

const kinds = ['requests', 'tokens', 'input-tokens', 'output-tokens'];
const quotaHeaders = kinds.flatMap((kind) => [
  [`x-ratelimit-remaining-${kind}`, `x-ratelimit-reset-${kind}`] as const,
  [`anthropic-ratelimit-${kind}-remaining`, `anthropic-ratelimit-${kind}-reset`] as const,
]);

const part = /\d{1,12}(?:\.\d{1,12})?(?:ms|s|m|h|d)/g;
const timestamp = /^\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d)$/;

/** How long until every spent quota is back, in milliseconds. `now` is used if the reply has no `Date`. */
export function quotaWait(headers: Reply['headers'], now: number): number | undefined {
  const waits = quotaHeaders
    .filter(([remaining]) => headers[remaining] === '0')
    .map(([, reset]) => readReset(headers[reset] ?? '', Date.parse(headers.date ?? '') || now))
    .filter((wait) => wait > 0);
  return waits.length === 0 ? undefined : Math.ceil(Math.max(...waits));
}

/** OpenAI writes a length, such as `6m0s`, and Anthropic a moment. Anything else comes to 0. */
function readReset(text: string, now: number): number {
  if (timestamp.test(text)) return Date.parse(text) - now || 0;
  if (text.replace(part, '') !== '') return 0;
  return [...text.matchAll(part)].reduce((sum, [length]) => sum + parseDuration(length as Duration), 0);
}
