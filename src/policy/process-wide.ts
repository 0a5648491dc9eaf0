/**
 * State that all copies of this library in a process share, as when `import` and `require` have each loaded one.
 * A copy may be of another release, so whoever changes the shape of a value must change its `name` too.
 */
export function processWide<Value>(name: string, create: () => Value): Value {
  const key = Symbol.for(`got-through.state.${name}`);
  if (!Object.hasOwn(globalThis, key)) Object.defineProperty(globalThis, key, { value: create(), configurable: true });
  return Reflect.get(globalThis, key) as Value;
}
