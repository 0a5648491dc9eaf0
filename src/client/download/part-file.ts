import { randomUUID } from 'node:crypto';
import { createWriteStream, type WriteStream } from 'node:fs';
import { chmod, link, open, rename, rm } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { finished } from 'node:stream/promises';
import { BatchWriter } from '../decode/chunks/batch-writer.js';

/** A download's bytes, under a hidden name beside their destination until they are whole. */
export class PartFile {
  readonly #path: string;
  readonly #stream: WriteStream;
  readonly #writer: BatchWriter;
  readonly #mode: number | undefined;
  #resume: (() => void) | undefined;

  constructor(folder: string, mode: number | undefined, onError: (error: Error) => void) {
    this.#path = join(folder, `.${randomUUID()}.part`);
    this.#mode = mode;
    // `flush` syncs to disk before the file takes its name, so a crash cannot leave half a file under it.
    this.#stream = createWriteStream(this.#path, { flags: 'wx', mode, flush: true }).on('error', onError);
    this.#writer = new BatchWriter(this.#stream, 512 * 1024, () => this.#resume?.());
  }

  write(chunk: Buffer, resume: () => void): boolean {
    this.#resume = resume;
    return this.#writer.write(chunk);
  }

  /** Gives the file its name, and returns that; or `undefined` if the name is taken and must be left alone. */
  async saveAs(path: string, ifTaken: 'leave' | 'overwrite' | 'unique'): Promise<string | undefined> {
    this.#writer.end();
    await finished(this.#stream);
    // The umask has had its say at creation; a mode that was asked for is set exactly.
    if (this.#mode !== undefined) await chmod(this.#path, this.#mode);
    if (ifTaken === 'overwrite') return rename(this.#path, path).then(() => path);
    const stem = path.slice(0, path.length - extname(path).length);
    for (let number = 0; ; number++) {
      const candidate = number === 0 ? path : `${stem}-${number}${extname(path)}`;
      if (await this.#claim(candidate)) return candidate;
      if (ifTaken === 'leave') return undefined;
    }
  }

  /** Removes the hidden name. A saved file keeps its own. */
  async discard(): Promise<void> {
    await finished(
      this.#stream
        .removeAllListeners('error')
        .on('error', () => undefined)
        .destroy(),
    ).catch(() => undefined);
    await rm(this.#path, { force: true }).catch(() => undefined);
  }

  /** Takes a name only if it is free, in one step, so that two downloads cannot both get it. */
  async #claim(path: string): Promise<boolean> {
    try {
      await link(this.#path, path).catch(async (error: NodeJS.ErrnoException) => {
        if (error.code === 'EEXIST') throw error;
        // This file system has no hard links, so an empty file holds the name for a moment.
        await (await open(path, 'wx')).close();
        await rename(this.#path, path);
      });
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
      throw error;
    }
  }
}
