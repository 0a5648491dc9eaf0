// In an ES module that esbuild has bundled, CommonJS packages look for a global `require` to reach Node's built-ins.
// This defines one while they load. Anywhere else `require` is either absent or works, and nothing happens.
function isRefused() {
  if (typeof require !== 'function') return false;
  try {
    require('node:util');
    return false;
  } catch {
    return true;
  }
}

function requireBuiltin(name) {
  const found = process.getBuiltinModule(name);
  if (found) return found;
  throw Object.assign(new Error(`Cannot find module '${name}' in the bundle`), { code: 'MODULE_NOT_FOUND' });
}

const isNeeded = isRefused() && !('require' in globalThis);
if (isNeeded) globalThis.require = requireBuiltin;

export function removeShim() {
  if (isNeeded) delete globalThis.require;
}

/** A bundler drops a call of an empty function, and this file with it. */
export function keepShim() {
  if (isNeeded) globalThis.require ??= requireBuiltin;
}
