import { getHeapStatistics } from 'node:v8';
import { UnreadableBody } from './text.js';

let allowed: number | undefined;

/** How many bytes of the heap one decoded body may take. */
export function memoryAllowed(): number {
  return (allowed ??= heapSize() * 0.75);
}

/** V8's own figure includes the young generation, which holds nothing for long and can dwarf a small heap. */
function heapSize(): number {
  const flags = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const megabytes = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  return Math.min(getHeapStatistics().heap_size_limit, Number(megabytes) * 2 ** 20 || Infinity);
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
