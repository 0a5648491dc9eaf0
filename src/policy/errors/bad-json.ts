/** Says where `text`, which is not JSON, goes wrong. The parser's own message will not do: it quotes the text. */
export function describeBadJson(text: string): string {
  if (text.trimStart().startsWith('<')) return 'is not valid JSON: it looks like HTML or XML';
  const position = findSyntaxError(text);
  if (position >= text.length) return 'is not valid JSON: it ends too soon';
  let line = 1;
  for (let at = 0; at < position; at++) if (text.charCodeAt(at) === 10) line++;
  return `is not valid JSON at line ${line}`;
}

const scalar = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y;
const cutScalar = /(?:t|tr|tru|f|fa|fal|fals|n|nu|nul|-)$/y;
const escape = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4}|(?:u[\da-fA-F]{0,3})?$)/y;

/** Where the first thing stands that cannot be there, in one pass. */
function findSyntaxError(text: string): number {
  const closers: string[] = [];
  let expected: 'value' | 'key' | 'colon' | 'comma' = 'value';
  let mayClose = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === ' ' || character === '\n' || character === '\r' || character === '\t') continue;
    const closer = closers.at(-1);
    if (mayClose && character === closer) {
      closers.pop();
      expected = 'comma';
    } else if (expected === 'comma') {
      if (character !== ',' || closer === undefined) return at;
      expected = closer === '}' ? 'key' : 'value';
    } else if (expected === 'colon') {
      if (character !== ':') return at;
      expected = 'value';
    } else if (character === '"') {
      at = endOfString(text, at + 1);
      if (text[at] !== '"') return at;
      expected = expected === 'key' ? 'colon' : 'comma';
    } else if (expected === 'key') {
      return at;
    } else if (character === '[' || character === '{') {
      closers.push(character === '[' ? ']' : '}');
      expected = character === '[' ? 'value' : 'key';
    } else {
      if (!matches(scalar, text, at)) return matches(cutScalar, text, at) ? text.length : at;
      at = scalar.lastIndex - 1;
      expected = 'comma';
    }
    mayClose = expected === 'comma' || character === '[' || character === '{';
  }
  return text.length;
}

/** The place of a string's closing quote, or of what spoils it. */
function endOfString(text: string, start: number): number {
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 34 || code < 32) return at;
    if (code !== 92) continue;
    if (!matches(escape, text, at)) return at;
    at = escape.lastIndex - 1;
  }
  return text.length;
}

function matches(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}
