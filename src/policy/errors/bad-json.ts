/** Past this length a search for the line would cost more than it is worth. */
const longestSearched = 1_000_000;

function complaintOf(text: string): string {
  try {
    JSON.parse(text);
    return '';
  } catch (error) {
    return (error as Error).message;
  }
}

/** Says where `text`, which is not JSON, goes wrong. The parser's own message will not do: it quotes the text. */
export function describeBadJson(text: string): string {
  const complaint = complaintOf(text);
  if (text.trimStart().startsWith('<')) return 'is not valid JSON: it looks like HTML or XML';
  if (complaint.startsWith('Unexpected end')) return 'is not valid JSON: it ends too soon';
  const given = / JSON at position (\d+)(?: \(line [\w ]+\))?$/.exec(complaint)?.[1];
  const position = given === undefined ? findUnexpected(text) : Number(given);
  return `is not valid JSON${position === undefined ? '' : ` at line ${text.slice(0, position).split('\n').length}`}`;
}

/** An unexpected token comes with no position. It is at the end of the shortest beginning that has it too. */
function findUnexpected(text: string): number | undefined {
  if (text.length > longestSearched) return undefined;
  let [good, bad] = [0, text.length];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (complaintOf(text.slice(0, middle)).endsWith('is not valid JSON')) bad = middle;
    else good = middle;
  }
  return good;
}
