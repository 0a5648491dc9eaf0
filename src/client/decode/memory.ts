import { heapSize } from '../../policy/heap.js';
import { UnreadableBody } from './text.js';

/** How many bytes of the heap one decoded body may take. */
export function memoryAllowed(): number {
  return heapSize() * 0.75;
}

/** V8 takes two bytes for every character of a text that has one beyond Latin-1. */
export function characterSizeOf(text: string): number {
  return /[\u0100-\uffff]/.test(text) ? 2 : 1;
}

export function outOfMemory(): UnreadableBody {
  const megabytes = Math.round(memoryAllowed() / 2 ** 20);
  return new UnreadableBody(
    `would pass the memory limit of ${megabytes} MB once parsed, which is three quarters of the heap; stream it, or raise --max-old-space-size`,
  );
}
