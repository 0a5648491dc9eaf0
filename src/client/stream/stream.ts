import type { Readable } from 'node:stream';
import type { Step } from '../../policy/call/attempt.js';
import { stopped, type Raw } from '../../policy/outcome/outcome.js';
import { toError } from '../../policy/call/to-error.js';
import { aborted } from '../../policy/time/cancellation.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpAttempt } from '../http-attempt.js';
import { beginCall, run, type PendingCall, type Core } from '../run/run.js';
import { forStreaming, settingsForCall } from '../options/defaults.js';
import type { CallResponse, StreamOptions } from '../options/types.js';
import { BodyStream } from './body-stream.js';
import { resumableHeaders, resumeFailed, Transfer, type HeadDetails } from '../transfer/transfer.js';

export async function stream(core: Core, url: unknown, options: StreamOptions = {}): Promise<CallResponse<Readable>> {
  const settings = forStreaming(settingsForCall(core.settings, options), options);
  const method = options.method ?? 'GET';
  const pending = await beginCall(core, settings, {
    url,
    method,
    options,
    streamed: true,
    defaultHeaders: resumableHeaders,
  });
  return await openStream(core, pending, {});
}

export interface StreamBehavior {
  /** Whether a successful reply is to be read whole before the caller gets it. */
  readonly buffers?: (reply: Reply) => boolean;
  /** The caller's copy of the headers cannot be updated, so a retry must bring the same reply. */
  readonly fixedHeaders?: boolean;
  readonly onOpen?: () => void;
  readonly onHead?: (head: HeadDetails) => void;
  readonly silence?: number;
}

/** Resolves at the headers. The call goes on behind the body, retrying and resuming, until that ends. */
export async function openStream(
  core: Core,
  pending: PendingCall,
  behavior: StreamBehavior,
): Promise<CallResponse<Readable>> {
  const { call, openCall } = pending;
  const body = new BodyStream(() => call.cancellation.cancel(aborted(undefined, 'was abandoned by its reader')));
  let raw: Raw | undefined;
  const step: Step<HttpAttempt> = async (attempt) => {
    const outcome = await core.pipeline(attempt);
    ({ raw } = outcome);
    return outcome;
  };
  let response: CallResponse<Readable> | undefined;

  const opened = new Promise<CallResponse<Readable>>((resolve, reject) => {
    // A retry before any byte was read can bring other headers, which then replace the first.
    const open = ({ status, headers, url }: Reply): void => {
      if (response) return void Object.assign(response, { status, headers, url });
      response = { status, headers, url, body, attempts: call.history.attempts };

      openCall.handOver(transfer);
      behavior.onOpen?.();
      resolve(response);
    };
    const transfer: Transfer = new Transfer(call, {
      open: (reply) => {
        if (!response && behavior.buffers?.(reply)) return 'buffer';
        if (response && behavior.fixedHeaders && !isSameReply(response, reply))
          return { fault: resumeFailed, final: true };
        open(reply);
        return 'stream';
      },
      write: (chunk, resume) => body.accept(chunk, resume),
      rewind: () => body.rewind(),
      isUnread: () => body.readableFlowing === null && !body.readableDidRead,
      silence: behavior.silence,
      onHead: behavior.onHead,
    });
    // Once the caller holds a body, an error reply can only fail it.
    run(pending, step, transfer, () => response === undefined && call.settings.throwHttpErrors === false).then(
      (whole) => {
        // A reply that was not streamed has been kept whole.
        if (!response) open(whole);
        const { bytes, fault } = raw ?? {};
        if (fault) return void body.destroy(toError(call, stopped('not-retryable', fault)));
        if (bytes?.length) body.accept(bytes, () => undefined);
        body.complete();
      },
      (error: Error) => (response ? body.destroy(error) : reject(error)),
    );
  });
  try {
    return await opened;
  } catch (error) {
    // The error was made behind the scenes, where the stack does not reach the caller.
    Error.captureStackTrace(error as Error);
    throw error;
  }
}

function isSameReply(first: Reply, second: Reply): boolean {
  const describing = ['etag', 'last-modified', 'content-length', 'content-type', 'content-encoding'];
  return first.status === second.status && describing.every((name) => first.headers[name] === second.headers[name]);
}
