/** Gives an error class a name that no minifier changes, and lets `instanceof` know its twin in another copy. */
export function identify(Class, name) {
  const mark = Symbol.for(`got-through.${name}`);
  function hasInstance(value) {
    // A user's subclass inherits this function, and must not take in its parent's instances.
    if (this !== Class) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && Object.getPrototypeOf(value)?.[mark] === true;
  }
  Object.defineProperty(Class, 'name', { value: name });
  Object.defineProperty(Class, Symbol.hasInstance, { value: hasInstance, configurable: true });
  Object.defineProperty(Class.prototype, mark, { value: true });
}
