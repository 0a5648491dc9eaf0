/** Whether a value of NODE_DEBUG names this library. As in Node, it is a list, in any case, where `*` is a wildcard. */
export function namesUs(list: string): boolean {
  return list
    .split(/[\s,]+/)
    .some((name) => /^[\w*-]+$/.test(name) && new RegExp(`^${name.replace(/\*+/g, '.*')}$`, 'i').test('got-through'));
}

/** Not asked of `util.debuglog`, which does not tell on Deno or Bun. */
export function debugIsOn(): boolean {
  try {
    return namesUs(process.env.NODE_DEBUG ?? '');
  } catch {
    // Deno can refuse a program its environment.
    return false;
  }
}
