import { ReadStream, statSync } from 'node:fs';

/** The kernel's files claim sizes that they do not have. */
const kernelFile = /^\/(?:proc|sys)\//;

/** How many bytes a stream will give, if it is an unread one of a plain file. It is then ended there, in case the file grows. */
export function fixFileLength(stream: unknown): number | undefined {
  if (!(stream instanceof ReadStream) || stream.readableEncoding || stream.readableDidRead) return undefined;
  const range = stream as { start?: number; end?: number };
  const { start = 0, end = Infinity } = range;
  try {
    const stats = statSync(stream.path);
    if (!stats.isFile() || kernelFile.test(String(stream.path))) return undefined;
    const length = Math.max(0, Math.min(stats.size, end + 1) - start);
    range.end = start + length - 1;
    return length;
  } catch {
    // The stream reports a missing file itself.
    return undefined;
  }
}
