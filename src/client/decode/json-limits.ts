import { characterSizeOf, memoryAllowed, outOfMemory } from './memory.js';
import { UnreadableBody } from './text.js';

const deepest = 10_000;
const mostContainers = 10_000_000;

/** The bytes that V8 takes for each part of a parsed text, as measured on 64-bit Node. */
const costs = {
  slot: 8,
  array: 48,
  object: 24,
  emptyObject: 32,
  string: 20,
  /** A number that is no small integer. Only an array of numbers alone does without, and only once it is parsed. */
  box: 16,
  /** A sequence of keys that no object had before, and each earlier key that its description repeats. */
  shape: 140,
  shapeKey: 24,
  /** A key of an object that has too many for a shape. */
  entry: 80,
  /** The table of an object with keys that are numbers. */
  indexes: 280,
} as const;
const mostKeysInShape = 128;
/** No more shapes than this are kept that differ only in their last key. Further ones are made for each object. */
const mostBranches = 1500;
const mostCostPerCharacter = 64;

const space = 0x20;
const quote = 0x22;
const comma = 0x2c;
const minus = 0x2d;
const colon = 0x3a;
const openArray = 0x5b;
const backslash = 0x5c;
const closeArray = 0x5d;
const openObject = 0x7b;
const closeObject = 0x7d;

/** Throws if `JSON.parse`, which nothing can interrupt, would fill the heap or hold the process up with `text`. */
export function assertJsonFits(text: string): void {
  if (text.length <= deepest) return;
  const isSmall = text.length * mostCostPerCharacter < memoryAllowed() && text.length < 2 * mostContainers;
  if (!isSmall || (count(text, '[') + count(text, '{') > deepest && isTooDeep(text))) weigh(text);
}

/** Of the limits, a small text can pass only this one, which is quicker to check alone. */
function isTooDeep(text: string): boolean {
  for (let at = 0, depth = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) at = endOfString(text, at + 1);
    else if (code === closeArray || code === closeObject) depth--;
    else if ((code === openArray || code === openObject) && ++depth > deepest) return true;
  }
  return false;
}

function count(text: string, bracket: string): number {
  let found = 0;
  for (let at = text.indexOf(bracket); at !== -1 && found <= deepest; at = text.indexOf(bracket, at + 1)) found++;
  return found;
}

function weigh(text: string): void {
  const keys = new KeyCosts();
  const allowed = memoryAllowed();
  const characterSize = characterSizeOf(text);
  /** For the open array at each depth, what its boxes take. It is NaN once the array holds anything but numbers. */
  const boxes = new Float64Array(deepest + 1);
  let memory = text.length * characterSize;
  let [depth, containers, stringStart, stringEnd, stringCost] = [0, 0, 0, 0, 0];
  let nextEscape = -1;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) {
      boxes[depth] = NaN;
      stringStart = at + 1;
      at = stringEnd = endOfString(text, stringStart);
      if (nextEscape < stringStart) nextEscape = text.indexOf('\\u', stringStart) >>> 0;
      const size = (at - stringStart) * (nextEscape < at ? 2 : characterSize);
      // There is one copy of each string of a single character.
      memory += stringCost = at - stringStart > 1 ? costs.string + size : 0;
    } else if (code === comma) {
      if ((memory += costs.slot) > allowed) throw outOfMemory();
    } else if (code === colon) {
      memory += keys.add(depth, text, stringStart, stringEnd, stringCost) - stringCost;
      stringStart = stringEnd;
      stringCost = 0;
    } else if (code === minus || isDigit(code)) {
      const start = at;
      while (isDigit(text.charCodeAt(at + 1))) at++;
      const isSmall = isSmallInteger(text, start, at + 1);
      while (isInNumber(text.charCodeAt(at + 1))) at++;
      if (keys.isInObject(depth) ? keys.holdsBoxes(depth, isSmall) : !isSmall) {
        memory += costs.box;
        (boxes[depth] as number) += costs.box;
      }
    } else if (code === openArray || code === openObject) {
      boxes[depth] = NaN;
      if (++depth > deepest) throw new UnreadableBody('is JSON nested deeper than the limit of 10,000 levels');
      if (++containers > mostContainers)
        throw new UnreadableBody('is JSON with more arrays and objects than the limit of 10,000,000; stream it');
      memory += costs.slot + (code === openArray ? costs.array : costs.object);
      keys.open(depth);
      boxes[depth] = 0;
    } else if (code === closeArray || code === closeObject) {
      if (code === closeObject && !keys.isInObject(depth)) memory += costs.emptyObject;
      if (memory > allowed) throw outOfMemory();
      memory -= (boxes[depth] as number) || 0;
      // The parser reads no further than the end of the first value.
      if (--depth <= 0) break;
    } else if (code > space) boxes[depth] = NaN;
  }
  if (memory > allowed) throw outOfMemory();
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** Digits, and any of `.eE+-`. */
function isInNumber(code: number): boolean {
  return isDigit(code) || code === 0x2e || (code | 0x20) === 0x65 || code === 0x2b || code === minus;
}

/** Whether the number whose whole part lies from `start` to `end` fits in a slot. Minus zero does not. */
function isSmallInteger(text: string, start: number, end: number): boolean {
  if (isInNumber(text.charCodeAt(end)) || (text[start] === '-' && text[start + 1] === '0')) return false;
  return end - start < 10 || Math.abs(Number(text.slice(start, end))) < 2 ** 31;
}

function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start); end !== -1; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text.charCodeAt(before) === backslash) before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

function bucketOf(hash: number): number {
  return (hash ^ (hash >>> 16)) & 0xffff;
}

/** Objects with the same keys share one description of them, so keys cost only where they are new. */
class KeyCosts {
  readonly #seen = new Int32Array(2 ** 16);
  /** For each shape: how many others branch from it, and whether its last key has held a box. */
  readonly #branches = new Uint16Array(2 ** 16);
  readonly #hasBoxes = new Uint8Array(2 ** 16);
  /** For the open value at each depth: how many keys it has, a hash of them, and what it has paid for once. */
  readonly #counts = new Int32Array(deepest + 1);
  readonly #hashes = new Int32Array(deepest + 1);
  readonly #isNew = new Uint8Array(deepest + 1);
  readonly #hasIndexes = new Uint8Array(deepest + 1);
  readonly #isUnshared = new Uint8Array(deepest + 1);

  open(depth: number): void {
    this.#counts[depth] =
      this.#hashes[depth] =
      this.#isNew[depth] =
      this.#hasIndexes[depth] =
      this.#isUnshared[depth] =
        0;
  }

  isInObject(depth: number): boolean {
    return this.#counts[depth] !== 0;
  }

  /** Whether the latest key's number is boxed. Once one under a key has been, all are. */
  holdsBoxes(depth: number, isSmall: boolean): boolean {
    const bucket = bucketOf(this.#hashes[depth] as number);
    if (!isSmall) this.#hasBoxes[bucket] = 1;
    return this.#hasBoxes[bucket] === 1;
  }

  add(depth: number, text: string, start: number, end: number, stringCost: number): number {
    const earlier = this.#counts[depth] as number;
    this.#counts[depth] = earlier + 1;
    if (earlier >= mostKeysInShape) return costs.entry + stringCost;

    let hash = Math.imul((this.#hashes[depth] as number) + 1, 0x01000193);
    let [isIndex, digits] = [end > start, end - start];
    for (let at = start; at < end; at++) {
      const code = text.charCodeAt(at);
      // A digit may be written as an escape.
      if (isIndex && code === backslash && text.startsWith('u003', at + 1)) [at, digits] = [at + 4, digits - 5];
      else isIndex &&= isDigit(code);
      hash = Math.imul(hash ^ code, 0x01000193);
    }
    if (isIndex && digits <= 10) {
      const cost = this.#hasIndexes[depth] ? costs.entry : costs.indexes;
      this.#hasIndexes[depth] = 1;
      return cost;
    }
    const [parent, bucket] = [bucketOf(this.#hashes[depth] as number), bucketOf(hash)];
    this.#hashes[depth] = hash;
    // An object that reaches the most keys turns all of them into entries.
    const entries = earlier === mostKeysInShape - 1 ? earlier * costs.entry : 0;
    if (this.#seen[bucket] === hash) return entries;
    if (this.#branches[parent] === mostBranches) this.#isUnshared[depth] = 1;
    if (!this.#isUnshared[depth]) {
      this.#seen[bucket] = hash;
      (this.#branches[parent] as number)++;
    }
    const repeated = this.#isNew[depth] ? 0 : earlier * costs.shapeKey;
    this.#isNew[depth] = 1;
    return costs.shape + stringCost + repeated + entries;
  }
}
