/** A document that is longer than this is not read, and so is in doubt. */
const longestDocument = 1_000_000;

/** A comment, a block string, a string, a name, or any other character that means something. */
const token = /#[^\n\r]*|"""(?:\\"""|(?!\\?""")[^])*"""|"(?!"")(?:\\.|[^"\\\n\r])*"|[_A-Za-z]\w*|[^\s,]/g;
const closers: Readonly<Record<string, string>> = { '{': '}', '(': ')', '[': ']' };

/**
 * Whether a GraphQL document certainly changes nothing: it has only queries and fragments. One mutation makes it a
 * write whichever operation is named, and so does anything that cannot be read.
 */
export function hasOnlyQueries(document: unknown): boolean {
  if (typeof document !== 'string' || document.length > longestDocument) return false;
  const open: string[] = [];
  let [queries, inDefinition] = [0, false];
  for (const [text] of document.matchAll(token)) {
    if (text.startsWith('#')) continue;
    // A quote by itself began a string that never ends.
    if (text === '"') return false;
    if (!inDefinition) {
      if (text === 'query' || text === '{') queries++;
      else if (text !== 'fragment') return false;
      inDefinition = true;
    }
    if (Object.hasOwn(closers, text)) open.push(closers[text] as string);
    else if (text === '}' || text === ')' || text === ']') {
      if (open.pop() !== text) return false;
      if (text === '}' && open.length === 0) inDefinition = false;
    }
  }
  return queries > 0 && !inDefinition;
}
