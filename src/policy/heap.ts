import { getHeapStatistics } from 'node:v8';

let size: number | undefined;

/** In bytes. V8's own figure includes the young generation, which holds nothing for long and can dwarf a small heap. */
export function heapSize(): number {
  if (size !== undefined) return size;
  const flags = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const megabytes = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  return (size = Math.min(getHeapStatistics().heap_size_limit, Number(megabytes) * 2 ** 20 || Infinity));
}
