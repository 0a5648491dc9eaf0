import { CallError, HttpError, OptionsError, TimeoutError, type CallResponse } from '../../../../index.js';
import type { Connection } from '../../http/connection.js';
import { localDetails } from '../../errors/classes.js';
import { readBatchReply } from './reply.js';
import { toChunks, type Chunk } from './chunks.js';
import { inDoubt } from '../lost-reply/doubt.js';
import { record, type PendingSend } from '../message/pending-send.js';
import { longestValue } from '../message/metadata.js';
import type { Plan } from '../plan.js';
import { failed, type BatchResult } from '../results.js';
import { isUnknown, settle } from '../lost-reply/settle.js';
import type { SingleRoute } from '../single.js';
import { invalid } from '../../../invalid.js';

export interface BatchRoute extends SingleRoute {
  /** Makes the request's body from the JSON of a list of messages. */
  readonly wrap: (list: string) => string;
}

/** One call that sends any number of messages. */
export class Batch {
  readonly #connection: Connection;
  readonly #plan: Plan;
  readonly #route: BatchRoute;
  readonly #results: BatchResult[] = [];
  readonly #idUses = new Map<string | undefined, number>();
  /** Whether Postmark may have taken a request. */
  #taken = false;
  #firstError: CallError | undefined;
  /** A failure that every later request would meet too. */
  #fatal: CallError | undefined;

  constructor(connection: Connection, plan: Plan, route: BatchRoute) {
    this.#connection = connection;
    this.#plan = plan;
    this.#route = route;
  }

  async send(messages: unknown): Promise<BatchResult[]> {
    if (!Array.isArray(messages)) throw invalid('messages', 'expected an array');
    const room = longestValue - `-${messages.length - 1}`.length;
    if ((this.#plan.sendId?.length ?? 0) > room) {
      throw invalid('sendId', `expected at most ${room} characters, to leave room for each message's index`);
    }

    const inQuestion: Chunk[] = [];
    const onInvalid = (index: number, error: CallError): void => void (this.#results[index] = failed(error));
    for (const chunk of toChunks([...(messages as unknown[])], this.#route.schema, this.#plan, onInvalid)) {
      const sends = [...chunk.keys()];
      for (const { sendId } of sends) this.#idUses.set(sendId, (this.#idUses.get(sendId) ?? 0) + 1);
      await this.#post(sends);
      if (sends.some(isUnknown)) inQuestion.push(chunk);
      else this.#collect(chunk);
    }
    if (this.#firstError && !this.#taken) throw this.#firstError;

    // Searching comes last, so that it holds up no mail and Postmark's index has had time to catch up.
    await Promise.all(inQuestion.map((chunk) => this.#settle(chunk)));
    return this.#results;
  }

  async #post(sends: PendingSend[]): Promise<void> {
    const reply = this.#fatal ?? (await this.#request(sends));
    if (reply instanceof CallError && reply.effect === 'none') {
      this.#firstError ??= reply;
      if (isFatal(reply)) this.#fatal = reply;
    } else this.#taken = true;
    const resultAt = readBatchReply(reply, sends.length);
    sends.forEach((send, index) => record(send, resultAt(index)));
  }

  async #request(sends: PendingSend[]): Promise<CallResponse | CallError> {
    const { path, wrap } = this.#route;
    if (this.#plan.remaining() <= 0) {
      const message = 'Not sent: timeout.total ran out before this part of the batch had its turn.';
      return new TimeoutError(message, localDetails('DEADLINE_EXCEEDED', 'deadline'));
    }
    const body = wrap(`[${sends.map(({ json }) => json).join(',')}]`);
    return await this.#connection.post(path, body, this.#plan.requestOptions('batch', body.length));
  }

  async #settle(chunk: Chunk): Promise<void> {
    const sends = [...chunk.keys()];
    for (const send of sends) send.findable &&= this.#idUses.get(send.sendId) === 1;
    await settle(this.#connection, this.#plan, sends, (unknown) => this.#post(unknown));

    const restated = new Map<CallError, Map<string, CallError>>();
    const findable = sends.every((send) => send.findable);
    for (const send of sends) {
      if (send.result?.effect !== 'unknown') continue;
      const { error } = send.result;
      const { stream } = send;
      const byStream = restated.get(error) ?? new Map<string, CallError>();
      const doubt = byStream.get(stream) ?? inDoubt(error, this.#plan, { stream, findable });
      restated.set(error, byStream.set(stream, doubt));
      record(send, Object.assign(failed(doubt), { messageStream: stream }));
    }
    this.#collect(chunk);
  }

  #collect(chunk: Chunk): void {
    for (const [{ result }, index] of chunk) this.#results[index] = result as BatchResult;
  }
}

function isFatal(error: CallError): boolean {
  return error instanceof OptionsError || (error instanceof HttpError && error.status === 401);
}
