import type { Cancellation } from '../../../policy/time/cancellation.js';
import { characterSizeOf, memoryAllowed, outOfMemory } from '../memory.js';
import { UnreadableBody } from '../text.js';
import { sniffDelimiter } from './delimiter.js';
import { csvText, lineAt } from './encoding.js';
import type { CsvOptions } from './options.js';
import { costOfIndexes, isBlank, readTable, type YieldTurn, type Row } from './rows.js';
import { countTitleRows } from './titles.js';

/** Each repeat makes a name longer, so without a limit a small file could fill the memory. */
const mostRepeats = 100;
const mostLines = 10_000_000;
const sliceSize = 256 * 1024;

/** Reads a CSV file as people really save them, or throws an `UnreadableBody` that names the cause and the line. */
export async function readCsv(
  bytes: Buffer,
  encoding: string | undefined,
  mediaType: string,
  options: CsvOptions,
  cancellation?: Cancellation,
): Promise<Array<Record<string, string>>> {
  const { quote = '"', header = true, columns } = options;
  // A large file is read in slices, so that the deadline, an abort and the rest of the process get their turn.
  const yieldTurn = async (): Promise<void> => {
    await new Promise((resolve) => setImmediate(resolve));
    if (cancellation?.reason) throw new UnreadableBody('was not read to its end');
  };
  let text = await withLineFeeds(await csvText(bytes, encoding), yieldTurn);
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  if (/^<(?:!doctype|html|\?xml)/i.test(text.trimStart()))
    throw new UnreadableBody('is not CSV: line 1 begins an HTML or XML document');
  if (/^\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[{\]])/.test(text.slice(0, 1000)))
    throw new UnreadableBody('is not CSV: line 1 begins a JSON document');
  // Excel's hint. Its line is emptied rather than cut, so that line numbers stay true.
  const hint = /^"?sep=(.)"?[,;\t]*(?=\n|$)/i.exec(text);
  if (hint) text = text.slice(hint[0].length);
  const delimiter =
    options.delimiter ?? hint?.[1] ?? (mediaType === 'text/tab-separated-values' ? '\t' : sniffDelimiter(text, quote));

  const { rows: all, room } = await readTable(text, delimiter, quote, yieldTurn);
  const rows = header ? all.slice(countTitleRows(all, options.delimiter === undefined && !hint)) : all;
  const [first] = rows;
  if (!first) return [];
  const data = header ? rows.slice(1) : rows;
  const width = columns?.length ?? usedWidth(rows, first);
  const expected = `${columns ? 'csv.columns names' : `line ${first.line} has`} ${width}`;
  for (const { cells, line } of columns ? rows : data) {
    if (cells.length >= width && cells.slice(width).every(isBlank)) continue;
    throw new UnreadableBody(
      `is not valid CSV: line ${line} has ${cells.length} ${cells.length === 1 ? 'field' : 'fields'}, but ${expected}`,
    );
  }
  const names = distinct(
    columns ?? first.cells.slice(0, width).map((cell, index) => (header && cell.trim()) || `column_${index + 1}`),
    first.line,
  );
  if (data.length * costOfIndexes(names) > room) throw outOfMemory();
  const records: Array<Record<string, string>> = [];
  const rowsPerTurn = Math.ceil(50_000 / names.length);
  for (const { cells } of data) {
    records.push(Object.fromEntries(names.map((name, index) => [name, cells[index] as string])));
    if (records.length % rowsPerTurn === 0) await yieldTurn();
  }
  return records;
}

/** Ends every line in LF. One replacement over the whole text would take many times its size. */
async function withLineFeeds(text: string, yieldTurn: YieldTurn): Promise<string> {
  if (lineAt(text, text.length - 1, mostLines) > mostLines)
    throw new UnreadableBody('is CSV with more lines than the limit of 10,000,000; stream it');
  if (!text.includes('\r')) return text;
  // The text, its slices and the result are all held for a moment.
  if (3 * text.length * characterSizeOf(text) > memoryAllowed()) throw outOfMemory();
  const slices: string[] = [];
  for (let start = 0, end = sliceSize; start < text.length; start = end, end += sliceSize) {
    if (start > 0) await yieldTurn();
    if (text[end] === '\n') end++;
    slices.push(text.slice(start, end).split(/\r\n?/).join('\n'));
  }
  return slices.join('');
}

/** The first row's width, less the columns at the end that are empty throughout, as spreadsheets leave them. */
function usedWidth(rows: readonly Row[], first: Row): number {
  let width = 0;
  for (const { cells } of rows) width = Math.max(width, cells.findLastIndex((cell) => !isBlank(cell)) + 1);
  return Math.min(width, first.cells.length);
}

function distinct(names: readonly string[], line: number): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let unique = name;
    while (taken.has(unique)) {
      unique += '_';
      if (unique.length - name.length > mostRepeats)
        throw new UnreadableBody(`repeats a column name over ${mostRepeats} times on line ${line}`);
    }
    taken.add(unique);
    return unique;
  });
}
