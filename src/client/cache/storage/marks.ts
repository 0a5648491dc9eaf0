import * as z from 'zod/mini';
import { digest } from '../identity.js';
import { lazily } from '../../../policy/options/lazily.js';

/**
 * What a write leaves in the store. A store cannot list the entries of a URL, so a write deletes none: each entry
 * names the mark that stood before its request left, and is void under any other. That needs no common clock.
 */
const markSchema = lazily(() =>
  z.object({
    version: z.literal(2),
    /** Random text. */
    id: z.string(),
    /** Unix milliseconds. */
    writtenAt: z.number(),
    effect: z.enum(['applied', 'unknown']),
    /** The time of the last applied write that this process knows of, if any. */
    appliedAt: z.optional(z.number()),
  }),
);

export type Mark = z.output<ReturnType<typeof markSchema>>;

export const markPrefix = 'got-through:cache:v2:write:';

export function markKeyOf(url: string): string {
  return markPrefix + digest(url.split('#', 1)[0]);
}

export function readMark(stored: unknown): Mark | undefined {
  return stored === undefined ? undefined : markSchema().safeParse(stored).data;
}
