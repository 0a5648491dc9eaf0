// In an ES module that esbuild has bundled, CommonJS packages look for a global `require` to reach Node's built-ins.
// This lends one while they load. Unbundled on Node, `require` is not defined here, and nothing happens.
const lent = typeof require === 'function' && !('require' in globalThis);
if (lent) globalThis.require = (name) => process.getBuiltinModule(name);

export function endLoan() {
  if (lent) delete globalThis.require;
}
