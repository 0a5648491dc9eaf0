import type { Readable } from 'node:stream';
import { aborted } from '../../policy/abort.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../http-call.js';
import type { CallResponse, StreamOptions } from '../options.js';
import { buildCall, run, type Core } from '../perform.js';
import { settingsForCall, forStreaming } from '../settings.js';
import { BodyStream } from './body-stream.js';
import { Transfer } from './transfer.js';

export async function stream(core: Core, url: unknown, options: StreamOptions = {}): Promise<CallResponse<Readable>> {
  const settings = forStreaming(settingsForCall(core.settings, options));
  const call = await buildCall(core, settings, url, options.method ?? 'GET', options);
  call.streamAsIs('stream', options);
  return await openStream(core, call, {});
}

export interface StreamManner {
  /** Whether a successful reply is to be read whole before the caller gets it. */
  readonly buffers?: (reply: Reply) => boolean;
  readonly onOpen?: () => void;
  readonly silence?: number;
}

/** Resolves at the headers. The call goes on behind the body, retrying and resuming, until that ends. */
export async function openStream(core: Core, call: HttpCall, manner: StreamManner): Promise<CallResponse<Readable>> {
  const body = new BodyStream(() => call.cancellation.cancel(aborted(undefined, 'was abandoned by its reader')));
  call.originals = new Map();
  let response: CallResponse<Readable> | undefined;

  const opened = new Promise<CallResponse<Readable>>((resolve, reject) => {
    // A retry before any byte was read can bring other headers, which then replace the first.
    const open = ({ status, headers, url }: Reply): void => {
      if (response) return void Object.assign(response, { status, headers, url });
      response = { status, headers, url, body, attempts: call.attempts };

      call.stay?.handOver();
      manner.onOpen?.();
      resolve(response);
    };
    call.transfer = new Transfer(call, {
      open: (reply) => (!response && manner.buffers?.(reply) ? 'buffer' : (open(reply), 'stream')),
      write: (chunk, resume) => body.accept(chunk, resume),
      rewind: () => body.rewind(),
      silence: manner.silence,
    });
    // Once the caller holds a body, an error reply can only fail it.
    run(core, call, core.pipeline, () => response === undefined && call.settings.throwHttpErrors === false).then(
      (whole) => {
        // A reply that was not streamed has been kept whole.
        if (!response) open(whole);
        const bytes = call.originals?.get(whole.headers)?.bytes;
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
