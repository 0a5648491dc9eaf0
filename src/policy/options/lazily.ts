/** Makes a value on first use. A schema that few programs need then costs no time at start-up. */
export function lazily<Value>(make: () => Value): () => Value {
  let made: Value | undefined;
  return () => (made ??= make());
}
