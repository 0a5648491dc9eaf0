import { addAbortSignal } from 'node:stream';
import { isError } from '../../../policy/errors/identity.js';
import { CallError } from '../../../index.js';
import { localDetails } from '../../postmark/errors/classes.js';
import { entriesOf, type MimeNode } from '../mail.js';
import { invalid } from '../../invalid.js';

/** Postmark's 10 MB as base64, with room for line breaks. `sendEmail` has the exact limit; this one bounds memory. */
const mostBytes = 15 * 2 ** 20;

/**
 * Returns the reader of one mail's parts. nodemailer itself opens each file, URL and stream, so its
 * `disableFileAccess` and `disableUrlAccess` hold.
 */
export function contentReader(signal: AbortSignal): (part: MimeNode, path: string) => Promise<Buffer> {
  let size = 0;
  return async (part, path) => {
    // Any other encoding could change line breaks.
    part.setHeader('Content-Transfer-Encoding', 'base64');
    const chunks: Buffer[] = [];
    try {
      for await (const chunk of addAbortSignal(signal, part.createReadStream()) as AsyncIterable<Buffer>) {
        size += chunk.length;
        if (size > mostBytes) break;
        chunks.push(chunk);
      }
    } catch (error) {
      throw unreadable(part, path, error);
    }
    if (size > mostBytes) throw invalid(path, 'expected at most 10 MB in the whole mail, counted as base64');
    const mime = Buffer.concat(chunks).toString('latin1');
    return Buffer.from(mime.slice(mime.search(/\r?\n\r?\n/)), 'base64');
  };
}

function unreadable({ content }: MimeNode, path: string, error: unknown): CallError {
  const given = entriesOf(error)[0]?.code;
  const code = typeof given === 'string' ? given : 'UNREADABLE_CONTENT';
  // The error of a download can quote its URL, with a signature or a password in it.
  const cause = entriesOf(content)[0]?.href ? undefined : error;
  const reason = isError(cause) ? cause.message : code;
  return new CallError(`Nothing was sent: ${path} cannot be read (${reason}).`, {
    ...localDetails(code, 'not-retryable'),
    cause,
  });
}
