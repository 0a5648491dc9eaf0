// `instanceof` fails for a value from another package or realm, so these go by what a value says and can do.

/** The name that a value gives its class, such as `FormData`. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return names.every((name) => typeof (value as Record<PropertyKey, unknown>)[name] === 'function');
}

export function isSearchParams(value: unknown): value is URLSearchParams {
  return tagOf(value) === 'URLSearchParams' && hasMethods(value, Symbol.iterator);
}

export function isFormData(value: unknown): value is FormData {
  return tagOf(value) === 'FormData' && hasMethods(value, Symbol.iterator);
}

export function isBlob(value: unknown): value is Blob {
  return (
    ['Blob', 'File'].includes(tagOf(value)) &&
    Number.isSafeInteger((value as Blob).size) &&
    (hasMethods(value, 'stream') || hasMethods(value, 'arrayBuffer'))
  );
}

export function isNodeStream(value: unknown): value is NodeJS.ReadableStream {
  return hasMethods(value, 'pipe', 'on');
}

export function isWebStream(value: unknown): value is ReadableStream<unknown> {
  return hasMethods(value, 'getReader');
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return hasMethods(value, Symbol.asyncIterator);
}
