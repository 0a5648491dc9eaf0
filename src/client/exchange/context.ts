import { AsyncResource } from 'node:async_hooks';
import type { WireListener } from '../transport/transport.js';

/**
 * A listener that hears in the async context of now. A pooled socket calls back in that of whoever opened it, and a
 * user's code would then see another caller's AsyncLocalStorage.
 */
export function inOwnContext(listener: WireListener): WireListener {
  const context = new AsyncResource('got-through');
  return {
    onSent: () => context.runInAsyncScope(() => listener.onSent()),
    onHead: (...head) => context.runInAsyncScope(() => listener.onHead(...head)),
    onData: (chunk) => context.runInAsyncScope(() => listener.onData(chunk)),
    onEnd: () => context.runInAsyncScope(() => listener.onEnd()),
    onError: (...failure) => context.runInAsyncScope(() => listener.onError(...failure)),
  };
}

/** The same for a body's source, which the socket pulls. */
export function pulledInOwnContext<Piece>(source: AsyncGenerator<Piece>): AsyncIterable<Piece> {
  const next = AsyncResource.bind(() => source.next());
  const close = AsyncResource.bind(() => source.return(undefined));
  return { [Symbol.asyncIterator]: () => ({ next, return: close }) };
}
