import { CallError } from '../../../../index.js';
import type { Connection } from '../../http/connection.js';
import type { PostmarkCallOptions } from '../../options.js';
import { record, resembles, type PendingSend } from '../message/pending-send.js';
import { chunkKey, sendIdKey } from '../message/metadata.js';
import type { Plan } from '../plan.js';
import { found } from '../results.js';
import { byMetadata, search, sendIdOf } from './search.js';

const firstWait = 100;
const longestWait = 2000;
/** A stalled search must leave time for another. */
const longestSearch = 5000;
const mostSingleSearches = 5;
/** Covers the call itself, a clock that is off, and the hour that Postmark may or may not shift for summer time. */
const scanMargin = 3 * 3_600_000;

/** Polls search for up to `period`, and records each message that it finds. A miss proves nothing, and changes nothing. */
export async function confirm(connection: Connection, plan: Plan, sends: PendingSend[], period: number): Promise<void> {
  const missing = new Map(sends.filter(({ findable }) => findable).map((send) => [send.sendId, send]));
  const endsAt = performance.now() + period;
  const left = (): number => endsAt - performance.now();
  // The last search starts this long before the end, to have time to answer.
  const margin = Math.min(500, period / 4);
  const options = (): PostmarkCallOptions => ({
    signal: plan.signal,
    retry: false,
    timeout: { attempt: plan.settings.attempt ?? longestSearch, total: Math.max(left(), 1) },
  });

  for (let wait = firstWait; missing.size > 0 && left() > 0; wait = Math.min(2 * wait, longestWait)) {
    const error = await lookFor(missing, (filter) => search(connection, filter, options));
    const room = left() - margin;
    const asked = error?.retryAfter ?? 0;
    const hopeless = error?.stopReason === 'not-retryable' && error.effect === 'none';
    if (missing.size === 0 || hopeless || asked >= room) return;
    if (!(await plan.wait(Math.max(asked, Math.min(wait, room))))) return;
  }
}

/** One round of searches. Returns the failure that cut it short, if any. */
async function lookFor(
  missing: Map<string | undefined, PendingSend>,
  run: (filter: object) => ReturnType<typeof search>,
): Promise<CallError | undefined> {
  try {
    for (const filter of filtersFor([...missing.values()])) {
      for await (const message of run(filter)) {
        const send = missing.get(sendIdOf(message));
        if (!send || !resembles(send, message)) continue;
        record(send, found(message, send.to));
        missing.delete(send.sendId);
        if (missing.size === 0) return undefined;
      }
    }
    return undefined;
  } catch (error) {
    if (error instanceof CallError) return error;
    throw error;
  }
}

/** The fewest searches that cover these messages. A search sees one stream and one metadata field. */
function filtersFor(sends: PendingSend[]): object[] {
  const unnamed = sends.filter(({ chunkId }) => chunkId === undefined).length;
  const fromdate = new Date(Date.now() - scanMargin);
  const filters = sends.map(({ stream, chunkId, sendId = '' }) => {
    if (chunkId !== undefined) return byMetadata(stream, chunkKey, chunkId);
    // Many messages with no room for the chunk's name are picked out of the stream's recent mail.
    return unnamed > mostSingleSearches ? { messagestream: stream, fromdate } : byMetadata(stream, sendIdKey, sendId);
  });
  return [...new Map(filters.map((filter) => [JSON.stringify(filter), filter])).values()];
}
