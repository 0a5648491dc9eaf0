// A call is `{ path, at, json, options }`. It is a POST if it has `json`.

export const order = { item: 'widget', quantity: 3, note: 'Leave it at the door.' };

/** `count` calls to `/items/N`, spread evenly `over` a time. `vary(index)` gives what is different about each. */
export function items(count, { over = 0, vary } = {}) {
  return Array.from({ length: count }, (_, index) => ({
    path: `/items/${index}`,
    at: (index * over) / count,
    ...vary?.(index),
  }));
}

export const posts = (count) => items(count, { vary: () => ({ json: order }) });
