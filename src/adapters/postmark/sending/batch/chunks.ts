import { randomUUID } from 'node:crypto';
import type * as z from 'zod';
import { OptionsError } from '../../../../index.js';
import { check } from '../../fields/validate.js';
import { prepareSend, type PendingSend } from '../message/pending-send.js';
import type { Checked } from '../message/message.js';
import type { Plan } from '../plan.js';

const mostMessages = 500;
/** The smaller reading of Postmark's "50 MB", less room for what wraps the list. */
const mostBytes = 50_000_000 - 100;

/** The messages of one request, each with its index in the caller's list. */
export type Chunk = Map<PendingSend, number>;

/** Checks and encodes one request's worth at a time, so that a long list is never in memory twice. */
export function* toChunks(
  messages: readonly unknown[],
  schema: z.ZodType<Checked>,
  plan: Plan,
  onInvalid: (index: number, error: OptionsError) => void,
): Generator<Chunk, void> {
  let chunk: Chunk = new Map();
  let chunkId = randomUUID();
  let bytes = 0;
  const encode = (index: number): PendingSend | undefined => {
    const path = `messages[${index}]`;
    const sendId = plan.sendId === undefined ? undefined : `${plan.sendId}-${index}`;
    try {
      return prepareSend(check(schema, messages[index], path), path, { tag: plan.settings.tag, sendId, chunkId });
    } catch (error) {
      // A getter in the message can throw anything, and must not lose the results of mail already sent.
      onInvalid(index, error instanceof OptionsError ? error : new OptionsError([{ path, message: 'cannot be read' }]));
      return undefined;
    }
  };

  for (let index = 0; index < messages.length;) {
    const send = encode(index);
    const size = send ? Buffer.byteLength(send.json) + 1 : 0;
    // A message that does not fit is encoded again, with the next chunk's name.
    const fits = !send || chunk.size === 0 || bytes + size <= mostBytes;
    if (fits) {
      if (send) chunk.set(send, index);
      bytes += size;
      index++;
    }
    if (!fits || chunk.size === mostMessages) {
      yield chunk;
      [chunk, chunkId, bytes] = [new Map<PendingSend, number>(), randomUUID(), 0];
    }
  }
  if (chunk.size > 0) yield chunk;
}
