import type { History } from '../outcome/history.js';
import type { Outcome } from '../outcome/outcome.js';
import { requestIdOf, screenRequestId } from '../errors/request-id.js';
import type { Sender } from '../errors/sent-values.js';
import type { ClientEvent } from '../events.js';
import { formatDuration } from '../time/duration.js';
import { debugIsOn } from './switch.js';

/** What the log reads of a call. Its URL is taken from `summary` alone, which holds no secret. */
interface Logged extends Sender {
  readonly id: number;
  readonly history: History;
  elapsed(): number;
}

function print(line: string): void {
  process.stderr.write(`GOT-THROUGH ${process.pid}: ${line.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')}\n`);
}

function note({ id, summary }: Logged, text: string): void {
  print(`#${id} ${summary ? `${summary.method} ${summary.url}` : 'retry()'} ${text}`);
}

function list(...details: Array<string | false | undefined>): string {
  return details.filter(Boolean).join(', ');
}

function attempted(call: Logged, number: number, hedge: boolean, outcome: Outcome, duration: number): void {
  screenRequestId(call, outcome);
  const { reply } = outcome;
  const id = reply && requestIdOf(reply);
  const result =
    outcome.kind !== 'succeeded' ? outcome.fault.summary : reply ? `answered ${reply.status}` : 'succeeded';
  const details = list(
    formatDuration(duration),
    outcome.kind === 'failed' && outcome.verdict,
    outcome.kind !== 'succeeded' && outcome.fault.kind !== 'http' && outcome.fault.code,
    id && `request id ${id}`,
  );
  note(call, `attempt ${number}${hedge ? ' (hedge)' : ''} ${result} (${details})`);
}

function waits(call: Logged, wait: number, reason: string, asked?: number): void {
  const outlasted =
    asked && reason !== 'Retry-After' ? `, longer than the Retry-After of ${formatDuration(asked)}` : '';
  note(call, `waits ${formatDuration(wait)}: ${reason}${outlasted}`);
}

/** A success that its last attempt explains gets no line of its own. */
function ended(call: Logged, outcome: Outcome): void {
  if (outcome.kind === 'succeeded') {
    if (outcome.cache && outcome.cache !== 'miss') note(call, `served from the cache (${outcome.cache})`);
    return;
  }
  const details = list(
    formatDuration(call.elapsed()),
    outcome.fault.code,
    outcome.kind === 'stopped' && `stopReason ${outcome.stopReason}`,
    `effect ${call.history.effect}`,
  );
  note(call, `ended: ${outcome.fault.summary} (${details})`);
}

/** The events of a call are left out, since its own lines say more. */
function heard(event: ClientEvent): void {
  if ('callId' in event) return;
  const { type, ...fields } = event;
  print(`${type} ${JSON.stringify(fields)}`);
}

const log = {
  note,
  attempted,
  ended,
  heard,
  waits,
};

/** The lines of `NODE_DEBUG=got-through`. Unset when that is off, so `debug?.note(…)` builds nothing. */
export const debug: typeof log | undefined = debugIsOn() ? log : undefined;
