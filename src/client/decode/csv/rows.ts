import { parse } from 'csv-parse/sync';
import { UnreadableBody } from '../text.js';

export interface Row {
  readonly cells: string[];
  /** Where it starts, from 1. */
  readonly line: number;
  /** An empty row comes before it. */
  readonly afterGap: boolean;
}

const delimiters = [',', ';', '\t', '|'];
const sampleRows = 100;

export function isBlank(cell: string): boolean {
  return cell.trim() === '';
}

/** Splits text whose lines end in LF into rows, leaving out the empty ones. It stops after `most`. */
export function readRows(text: string, delimiter: string, quote: string | false, most = Infinity): Row[] {
  const rows: Row[] = [];
  let line = 1;
  let afterGap = false;
  const enough = new Error('Enough rows.');
  const onRecord = (cells: string[], { lines }: { lines: number }): undefined => {
    const empty = cells.every(isBlank);
    if (!empty && rows.push({ cells, line, afterGap }) >= most) throw enough;
    afterGap = empty;
    line = lines + 1;
  };
  try {
    // A quote inside an unquoted field, as in 5" pipe, is just a character.
    parse(text, {
      delimiter,
      quote,
      escape: quote || null,
      record_delimiter: '\n',
      relax_quotes: true,
      relax_column_count: true,
      on_record: onRecord,
    });
  } catch (error) {
    // The parser's message quotes the file.
    if (error !== enough) throw new UnreadableBody(`is not valid CSV: a quote opened on line ${line} is never closed`);
  }
  return rows;
}

/** The most common number of cells, and how many rows have it. A tie goes to the wider. */
export function commonWidth(rows: readonly Row[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows.slice(0, sampleRows)) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0] ?? [];
  return { width, count };
}

/** The delimiter that splits the most rows into the same number of cells. */
export function sniffDelimiter(text: string, quote: string | false): string {
  const fits = delimiters
    .filter((delimiter) => delimiter !== quote && text.includes(delimiter))
    .map((delimiter) => {
      try {
        const rows = readRows(text, delimiter, quote, sampleRows);
        const split = rows.filter(({ cells }) => cells.length > 1);
        // One stray semicolon in a one-column file does not make it two columns.
        const stray =
          split.length * 2 < rows.length &&
          split[0] !== rows[0] &&
          (split.length === 1 || split.at(-1) !== rows.at(-1));
        return { delimiter, ...commonWidth(stray ? [] : split), line: split[0]?.line };
      } catch {
        return { delimiter, width: 0, count: 0, line: undefined };
      }
    })
    .sort((a, b) => b.count - a.count || b.width - a.width);
  const [best, second] = fits;
  if (best && second && best.count > 0 && best.count === second.count && best.width === second.width) {
    const choices = `${JSON.stringify(best.delimiter)} or ${JSON.stringify(second.delimiter)}`;
    throw new UnreadableBody(`could be split by ${choices} from line ${best.line} on; set csv.delimiter`);
  }
  return best && best.count > 0 ? best.delimiter : quote === ',' ? ';' : ',';
}
