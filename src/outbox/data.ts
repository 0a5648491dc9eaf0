import { invalidOption } from '../policy/errors/classes.js';

/** Room for the largest mail that Postmark takes. */
const mostBytes = 16_000_000;
const deepest = 200;

/** An item's data as JSON text. What would not come back the same is refused, by its path and never by its value. */
export function encodeData(data: unknown): string {
  check(data, [], []);
  const tooLarge = (): Error => invalidOption('data', `expected at most ${mostBytes / 1e6} MB as JSON`);
  let text: string;
  try {
    text = JSON.stringify(data);
  } catch (error) {
    throw error instanceof RangeError ? tooLarge() : error;
  }
  if (Buffer.byteLength(text) > mostBytes) throw tooLarge();
  return text;
}

/** JSON as ASCII, which a database of any encoding takes. A worker would retry a refused write for ever. */
export function toAscii(json: string): string {
  return json.replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function check(value: unknown, path: Array<string | number>, parents: object[]): void {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return;
  const fault = faultOf(value, parents);
  if (fault !== undefined) {
    const steps = path.slice(0, 20).map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
    throw invalidOption(`data${steps.join('')}`, `${fault}, which cannot be stored as given; use JSON's own values`);
  }
  parents.push(value as object);
  for (const [key, each] of Array.isArray(value) ? value.entries() : Object.entries(value as object)) {
    // A field that is left out reads as undefined again. A gap in an array would become null.
    if (each === undefined && typeof key === 'string') continue;
    path.push(key);
    check(each, path, parents);
    path.pop();
  }
  parents.pop();
}

function faultOf(value: unknown, parents: readonly object[]): string | undefined {
  if (value === undefined || typeof value === 'number') return `is ${value}`;
  if (typeof value !== 'object' || value === null) return `is a ${typeof value}`;
  if (parents.includes(value)) return 'is circular';
  if (parents.length >= deepest) return `is nested more than ${deepest} deep`;
  if (Array.isArray(value)) return Object.keys(value).length > value.length ? 'is an array with fields' : undefined;
  // Not compared with Object.prototype, since each realm has its own.
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isPlain = prototype === null || (prototype.constructor?.name === 'Object' && !Object.getPrototypeOf(prototype));
  return isPlain ? undefined : `is an instance of ${prototype.constructor?.name || 'a class'}`;
}
