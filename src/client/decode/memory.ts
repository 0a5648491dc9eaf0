import { isAscii, isUtf8 } from 'node:buffer';
import { heapSize } from '../../policy/heap.js';
import { UnreadableBody } from './text.js';

/** How many bytes of the heap one decoded body may take. */
export function memoryAllowed(): number {
  return heapSize() * 0.75;
}

/** V8 takes two bytes for every character of a text that has one beyond Latin-1. */
export function characterSizeOf(text: string): number {
  const size = /[\u0100-\uffff]/.test(text) ? 2 : 1;
  // `RegExp.input` would keep the text until the next match.
  /^/.test('');
  return size;
}

/** Whether `bytes`, read as UTF-8, would take more than `limit` bytes of the heap. */
export function isTextOver(bytes: Buffer, limit: number): boolean {
  if (2 * bytes.length <= limit) return false;
  if (isAscii(bytes)) return bytes.length > limit;
  if (!isUtf8(bytes)) return true;
  let [units, size] = [0, 1];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte < 0x80 || byte >= 0xc0) units += byte >= 0xf0 ? 2 : 1;
    if (byte >= 0xc4) size = 2;
  }
  return units * size > limit;
}

export function outOfMemory(): UnreadableBody {
  const megabytes = Math.round(memoryAllowed() / 2 ** 20);
  return new UnreadableBody(
    `would pass the memory limit of ${megabytes} MB once parsed, which is three quarters of the heap; stream it, or raise --max-old-space-size`,
  );
}
