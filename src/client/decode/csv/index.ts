import type { Cancellation } from '../../../policy/time/cancellation.js';
import type { CsvOptions } from '../../options/types.js';
import { UnreadableBody } from '../text.js';
import { sniffDelimiter } from './delimiter.js';
import { csvText } from './encoding.js';
import { commonWidth, isBlank, readTable, type Row } from './rows.js';

/** Each repeat makes a name longer, so without a limit a small file could fill the memory. */
const mostRepeats = 100;

/** Reads a CSV file as people really save them, or throws an `UnreadableBody` that names the cause and the line. */
export async function readCsv(
  bytes: Buffer,
  encoding: string | undefined,
  mediaType: string,
  options: CsvOptions,
  cancellation?: Cancellation,
): Promise<Array<Record<string, string>>> {
  const { quote = '"', header = true, columns } = options;
  let text = (await csvText(bytes, encoding)).replace(/\r\n?/g, '\n');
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

  // A large file is read in slices, so that the deadline, an abort and the rest of the process get their turn.
  const breathe = async (): Promise<void> => {
    await new Promise((resolve) => setImmediate(resolve));
    if (cancellation?.reason) throw new UnreadableBody('was not read to its end');
  };
  const all = await readTable(text, delimiter, quote, breathe);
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
  const records: Array<Record<string, string>> = [];
  for (const { cells } of data) {
    records.push(Object.fromEntries(names.map((name, index) => [name, cells[index] as string])));
    if (records.length % 10_000 === 0) await breathe();
  }
  return records;
}

/** How many rows stand above the header: those with only a first cell, and narrow ones that a gap sets apart. */
function countTitleRows(rows: readonly Row[], sniffed: boolean): number {
  const isLone = ({ cells }: Row): boolean => cells.slice(1).every(isBlank);
  const filled = (row: Row): number => row.cells.filter((cell) => !isBlank(cell)).length;
  const { width } = commonWidth(rows.filter((row) => !isLone(row)));
  const firstWide = rows.findIndex((row) => !isLone(row));
  if (firstWide === -1) return 0;

  let count = firstWide;
  const afterGap = rows
    .slice(0, 20)
    .findIndex(
      (row, index) => index > count && row.afterGap && filled(row) === row.cells.length && row.cells.length === width,
    );
  if (afterGap !== -1 && rows.slice(0, afterGap).every((row) => isLone(row) || row.cells.length < width))
    count = afterGap;

  const header = rows[count] as Row;
  // More lone cells than table rows is a one-column file with a stray delimiter, which the caller reports.
  if (!header.afterGap && rows[0]?.cells.length === 1 && count > rows.filter((row) => !isLone(row)).length) return 0;
  // One column of "Doe, John" under the header "name" looks just like two columns under a title.
  const [top = ''] = count === 1 && !header.afterGap && rows[0]?.cells.length === 1 ? rows[0].cells : [];
  if (sniffed && /^\S+$/.test(top) && (width === 2 || /^[a-z_]+$/.test(top))) {
    throw new UnreadableBody(
      `is ambiguous: line ${rows[0]?.line} may be a title, or the header of a single column; set csv.delimiter to the one in use, or for a single column to one that does not occur`,
    );
  }
  // Under a one-word header, the numbers 1,5 and 2,5 look just like a table with a title.
  if (
    count > 0 &&
    !header.afterGap &&
    header.cells.some((cell) => /^[-+]?\d+$/.test(cell)) &&
    header.cells.every((cell) => /^[-+]?[\d.]*$/.test(cell))
  ) {
    throw new UnreadableBody(
      `is ambiguous: line ${header.line} has more fields than the line above, but looks like no header; set csv.delimiter`,
    );
  }
  return count;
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
