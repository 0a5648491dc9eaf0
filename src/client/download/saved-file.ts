import { lstatSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isPromise } from 'node:util/types';
import type { Step } from '../../policy/call/attempt.js';
import { callbackFailed, stopped, type Outcome, type Stopped } from '../../policy/outcome/outcome.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpAttempt } from '../http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import { mediaTypeOf } from '../decode/media-type.js';
import type { DownloadResult, SaveOptions } from '../options/types.js';
import { lengthOf } from '../transfer/range.js';
import type { Destination, BodyHandling } from '../transfer/transfer.js';
import { codingOfFile } from './compressed-file.js';
import { fileNameOf } from './file-name.js';
import { PartFile } from './part-file.js';
import { look, type SaveTarget } from './save-target.js';

function fileFailed(cause: unknown): Stopped {
  const summary = `could not be saved (${(cause as NodeJS.ErrnoException).code}); see the cause`;
  return stopped('not-retryable', { kind: 'local', code: 'FILE_ERROR', summary, cause });
}

/** A download's destination. The file appears whole or not at all. */
export class SavedFile implements Destination {
  readonly result: Omit<DownloadResult, 'attempts'>;
  ownCoding: string | undefined;
  readonly #call: HttpCall;
  readonly #target: SaveTarget;
  readonly #options: SaveOptions;
  readonly #discarding: Array<Promise<void>> = [];
  #part: PartFile | undefined;
  #total: number | undefined;
  /** The reply was left unread because its name is taken. */
  #declined = false;

  constructor(call: HttpCall, target: SaveTarget, options: SaveOptions) {
    this.#call = call;
    this.#target = target;
    this.#options = options;
    this.result = { path: target.path, bytes: 0, contentType: undefined, saved: false, existed: false };
  }

  async save(attempt: HttpAttempt, pipeline: Step<HttpAttempt>): Promise<Outcome> {
    // An abort is the pipeline's to report.
    const isAborted = this.#call.varying.signals.some((signal) => signal.aborted);
    if (!this.#target.isFolder && !isAborted && this.#isTaken()) return this.#conflict({ kind: 'succeeded' });
    try {
      const outcome = await pipeline(attempt);
      if (outcome.kind !== 'succeeded') return outcome;
      if (!this.#part) return this.#declined ? this.#conflict(outcome) : noFile(outcome.reply);
      return await this.#commit(this.#part, outcome).catch(fileFailed);
    } finally {
      this.rewind();
      await Promise.all(this.#discarding);
    }
  }

  open(reply: Reply): BodyHandling {
    const { accept, mode } = this.#options;
    const mediaType = mediaTypeOf((this.result.contentType = reply.headers['content-type']));
    if (
      accept &&
      !accept.some(
        (range) =>
          range === '*/*' || (range.endsWith('/*') ? mediaType.startsWith(range.slice(0, -1)) : range === mediaType),
      )
    ) {
      const shown = /^[\w.+-]{1,40}\/[\w.+-]{1,80}$/.test(mediaType) ? mediaType : 'no media type';
      const summary = `answered with ${shown}, but accept allows only ${accept.join(', ')}`;
      return { fault: { kind: 'response', code: 'UNEXPECTED_CONTENT_TYPE', summary }, final: true };
    }
    const name = fileNameOf(reply);
    if (this.#target.isFolder) this.result.path = join(this.#target.path, name);
    this.#declined = this.#isTaken();
    if (this.#declined) return 'skip';
    this.result.bytes = 0;
    this.ownCoding = codingOfFile(reply, name, this.result.path);
    this.#total = lengthOf(reply, this.ownCoding);
    this.#part = new PartFile(dirname(this.result.path), mode, (error) =>
      this.#call.cancellation.cancel(fileFailed(error)),
    );
    return 'stream';
  }

  write(chunk: Buffer, resume: () => void): boolean {
    const hasRoom = this.#part?.write(chunk, resume) ?? true;
    this.result.bytes += chunk.length;
    const fail = (error: unknown): void => this.#call.cancellation.cancel(callbackFailed('onProgress', error));
    try {
      const reported = this.#options.onProgress?.({ bytes: this.result.bytes, total: this.#total });
      if (isPromise(reported)) reported.catch(fail);
    } catch (error) {
      fail(error);
    }
    return hasRoom;
  }

  rewind(): boolean {
    if (this.#part) this.#discarding.push(this.#part.discard());
    this.#part = undefined;
    return true;
  }

  /** Saves a needless transfer. It settles nothing: the name is claimed only at the end. */
  #isTaken(): boolean {
    const { onConflict = 'error' } = this.#options;
    this.result.existed = look(lstatSync, this.result.path) !== undefined;
    return this.result.existed && (onConflict === 'error' || onConflict === 'skip');
  }

  async #commit(part: PartFile, success: Outcome): Promise<Outcome> {
    const { onConflict } = this.#options;
    const wanted = this.result.path;
    this.#isTaken();
    const path = await part.saveAs(
      wanted,
      onConflict === 'overwrite' || onConflict === 'unique' ? onConflict : 'leave',
    );
    if (path !== wanted) this.result.existed = true;
    if (path === undefined) return this.#conflict(success);
    Object.assign(this.result, { path, saved: true });
    return success;
  }

  #conflict(success: Outcome): Outcome {
    const { path } = this.result;
    this.result.bytes = look(statSync, path)?.size ?? 0;
    if (this.#options.onConflict === 'skip') return success;
    const summary = `was not saved: ${path} exists. Set onConflict to 'skip', 'overwrite' or 'unique'`;
    return stopped('not-retryable', { kind: 'local', code: 'FILE_EXISTS', summary });
  }
}

function noFile(reply: Reply | undefined): Stopped {
  const summary = `answered ${reply?.status}, which brings no file`;
  return { ...stopped('not-retryable', { kind: 'response', code: 'INVALID_BODY', summary }), reply };
}
