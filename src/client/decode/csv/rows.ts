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

interface Dialect {
  readonly delimiter: string;
  readonly quote: string | false;
  readonly ltrim: boolean;
  readonly most: number;
}

/** Adds up to `most` rows to `rows`, leaving out empty ones. If not `whole`, a quote opened on `line` never closes. */
function collectRows(rows: Row[], text: string, { most, ...dialect }: Dialect): { whole: boolean; line: number } {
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
      ...dialect,
      escape: dialect.quote || null,
      record_delimiter: '\n',
      relax_quotes: true,
      relax_column_count: true,
      on_record: onRecord,
    });
    return { whole: true, line };
  } catch (error) {
    return { whole: error === enough, line };
  }
}

/** Splits text whose lines end in LF. If the table's first row has a space after each delimiter, such spaces are not data. */
export function readTable(text: string, delimiter: string, quote: string | false): Row[] {
  const [sample, rows]: [Row[], Row[]] = [[], []];
  collectRows(sample, text, { delimiter, quote, most: 20, ltrim: false });
  const { width } = commonWidth(sample);
  const cells = sample.find((row) => width > 1 && row.cells.length === width)?.cells.slice(1);
  const ltrim = delimiter.trim() !== '' && cells?.every((cell) => /^ \S/.test(cell)) === true;
  const { whole, line } = collectRows(rows, text, { delimiter, quote, most: Infinity, ltrim });
  if (!whole) throw new UnreadableBody(`is not valid CSV: a quote opened on line ${line} is never closed`);
  return rows;
}

/** The most common number of cells, and how many rows have it. A tie goes to the wider. */
export function commonWidth(rows: readonly Row[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows.slice(0, sampleRows)) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0] ?? [];
  return { width, count };
}

interface Fit {
  readonly delimiter: string;
  readonly width: number;
  /** How many rows do not have `width` cells. */
  readonly misfits: number;
  readonly line: number;
}

/** The delimiter that leaves the fewest rows with an odd number of cells. */
export function sniffDelimiter(text: string, quote: string | false): string {
  const [best, second] = delimiters
    .flatMap((delimiter) => (delimiter !== quote && text.includes(delimiter) && fitOf(text, delimiter, quote)) || [])
    .sort((a, b) => a.misfits - b.misfits || b.width - a.width);
  if (best && best.misfits === second?.misfits && best.width === second.width) {
    const choices = `${JSON.stringify(best.delimiter)} or ${JSON.stringify(second.delimiter)}`;
    throw new UnreadableBody(`could be split by ${choices} from line ${best.line} on; set csv.delimiter`);
  }
  return best?.delimiter ?? (quote === ',' ? ';' : ',');
}

function fitOf(text: string, delimiter: string, quote: string | false): Fit | undefined {
  const rows: Row[] = [];
  // An unclosed quote is one more misfit here, and an error only if this delimiter is chosen.
  const broken = !collectRows(rows, text, { delimiter, quote, most: sampleRows, ltrim: false }).whole;
  const split = rows.filter(({ cells }) => cells.length > 1);
  const [first] = split;
  // One stray semicolon in a one-column file does not make it two columns.
  const stray =
    split.length * 2 < rows.length && first !== rows[0] && (split.length === 1 || split.at(-1) !== rows.at(-1));
  if (!first || stray) return undefined;
  const { width, count } = commonWidth(split);
  return { delimiter, width, misfits: rows.length - count + Number(broken), line: first.line };
}
