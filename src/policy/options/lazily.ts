/** For a schema that few programs use: it then costs no time at start-up. */
export function lazily<Value>(make: () => Value): () => Value {
  let made: Value | undefined;
  return () => (made ??= make());
}
