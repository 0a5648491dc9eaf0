// Jest runs code in a realm of its own, where an error or a promise that Node made is no `Error` or `Promise`.
const { types } = require('node:util');

const tests = {
  ArrayBuffer: types.isArrayBuffer,
  Date: types.isDate,
  Error: types.isNativeError,
  Promise: types.isPromise,
  Uint8Array: types.isUint8Array,
};

for (const [name, test] of Object.entries(tests))
  exports[name] = { [Symbol.hasInstance]: (value) => value instanceof globalThis[name] || test(value) };
