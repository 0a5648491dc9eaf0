import type { HeaderMap } from '../request/headers.js';

const conditions = ['if-modified-since', 'if-none-match', 'if-unmodified-since', 'if-match', 'if-range'];

/** What a `cache` mode tells the caches on the way. A request with conditions of its own counts as `no-store`. */
export function cacheHeaders(mode: string, headers: Headers): HeaderMap | undefined {
  if (mode === 'no-cache') return { 'cache-control': 'max-age=0' };
  const bypasses =
    mode === 'default' ? conditions.some((name) => headers.has(name)) : mode === 'no-store' || mode === 'reload';
  return bypasses ? { pragma: 'no-cache', 'cache-control': 'no-cache' } : undefined;
}
