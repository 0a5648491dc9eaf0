import { isAnyArrayBuffer } from 'node:util/types';
import { invalidOption } from '../../../policy/errors/classes.js';

/** Above this, a copy would cost more memory than its safety is worth. */
const largestCopy = 16 * 1024 * 1024;

export function isBytes(value: unknown): value is ArrayBufferView | ArrayBufferLike {
  return ArrayBuffer.isView(value) || isAnyArrayBuffer(value);
}

/** The same memory, as a Uint8Array. */
export function viewBytes(value: ArrayBufferView | ArrayBufferLike): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
}

/** The bytes as they are now. A Buffer stays one, for `beforeAttempt`. */
export function takeBytes(value: ArrayBufferView | ArrayBufferLike): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = viewBytes(value);
  } catch {
    throw invalidOption('body', 'is a buffer that has been transferred, and holds no bytes now');
  }
  if (Buffer.isBuffer(value)) return bytes.length > largestCopy ? value : Buffer.from(value);
  return bytes.length > largestCopy ? bytes : bytes.slice();
}
