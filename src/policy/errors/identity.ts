// Recognising errors where a plain `instanceof` cannot: across copies of this library, and across realms.
import { isNativeError } from 'node:util/types';

/** Jest runs code in a realm of its own, where an error that Node made is no `instanceof Error`. */
export function isError(value: unknown): value is Error {
  // eslint-disable-next-line no-restricted-syntax -- A DOMException, for one, is no native error.
  return value instanceof Error || isNativeError(value);
}

/**
 * Gives an error class a name that no minifier changes, and makes `instanceof` accept an instance of the same class
 * from another copy of this library. That copy may be of another release, so the symbol's key never changes.
 */
export function identify(Class: abstract new (...args: never[]) => Error, name: string): void {
  const mark = Symbol.for(`got-through.${name}`);
  function hasInstance(this: unknown, value: unknown): boolean {
    // A user's subclass inherits this function, and must not accept its parent's instances.
    if (this !== Class) return Function.prototype[Symbol.hasInstance].call(this, value);
    if (typeof value !== 'object' || value === null) return false;
    return (Object.getPrototypeOf(value) as Record<symbol, unknown> | null)?.[mark] === true;
  }
  Object.defineProperty(Class, 'name', { value: name });
  Object.defineProperty(Class, Symbol.hasInstance, { value: hasInstance, configurable: true });
  Object.defineProperty(Class.prototype, mark, { value: true });
}
