import { finished } from 'node:stream/promises';
import { Parser, type Info, type Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { characterSizeOf, memoryAllowed, outOfMemory } from '../memory.js';
import { UnreadableBody } from '../text.js';

export interface Row {
  readonly cells: string[];
  /** Where it starts, from 1. */
  readonly line: number;
  /** An empty row comes before it. */
  readonly afterGap: boolean;
  /** A space follows each delimiter. Only the table's first rows say so. */
  readonly isSpaced: boolean;
}

const sampleRows = 100;
/** The sample is read without a break, so its size and its empty rows are bounded too. */
const sampleSize = 128 * 1024;
const sampleRecords = 1000;

export function isBlank(cell: string): boolean {
  return cell.trim() === '';
}

/** Called between slices of a large file. It throws if the work should stop. */
export type YieldTurn = () => Promise<void>;

const sliceSize = 1024;
const yieldAfterMs = 10;
const mostColumns = 100_000;

/** The bytes that V8 takes for a row and its record, as measured on 64-bit Node. A wide record is a hash table. */
const costs = { row: 200, cell: 20, wideCell: 80, string: 24, indexes: 200, slot: 12 } as const;
const mostNarrowCells = 128;

function costOf(cells: readonly string[], characterSize: number): number {
  let cost = costs.row + cells.length * (cells.length > mostNarrowCells ? costs.wideCell : costs.cell);
  // There is one copy of each string of a single Latin-1 character.
  for (const cell of cells) if (cell.length > 1 || cell > '\xff') cost += costs.string + cell.length * characterSize;
  return cost;
}

/** What each record takes besides, if some of its names are whole numbers. Under a low one V8 makes a whole array. */
export function costOfIndexes(names: readonly string[]): number {
  const indexes = names.filter((name) => /^(?:0|[1-9]\d{0,9})$/.test(name)).map(Number);
  if (indexes.length === 0) return 0;
  const highest = indexes.reduce((most, index) => Math.max(most, index));
  const slots = indexes.some((index) => index < 1024) ? Math.min(highest, 5000) : 0;
  return costs.indexes + indexes.length * costs.wideCell + slots * costs.slot;
}

function hasSpaces(cells: readonly string[]): boolean {
  return cells.length > 1 && cells.every((cell, index) => index === 0 || /^ \S/.test(cell));
}

/** Collects rows as the parser finds them, leaving out the empty ones. */
class RowCollector {
  readonly rows: Row[] = [];
  /** Where the next row starts. If the text ends inside a quote, that is the row which opened it. */
  line = 1;
  widest = 0;
  readonly #spacedLines: ReadonlySet<number> | undefined;
  #afterGap = false;
  #emptyLines = 0;

  /** `spacedLines` is given once a sample has been read, since the parser may then trim the spaces. */
  constructor(spacedLines?: ReadonlySet<number>) {
    this.#spacedLines = spacedLines;
  }

  /** Takes in the empty lines that the parser has skipped since the last row. */
  catchUp({ empty_lines: emptyLines }: Info): void {
    if (emptyLines > this.#emptyLines) this.#afterGap = true;
    this.line += emptyLines - this.#emptyLines;
    this.#emptyLines = emptyLines;
  }

  add(cells: string[], info: Info): void {
    this.catchUp(info);
    const empty = cells.every(isBlank);
    this.widest = Math.max(this.widest, cells.length);
    if (!empty) {
      const isSpaced = this.#spacedLines?.has(this.line) ?? hasSpaces(cells);
      // The parser's array has room to grow, which a copy has not.
      this.rows.push({ cells: cells.slice(), line: this.line, afterGap: this.#afterGap, isSpaced });
    }
    this.#afterGap = empty;
    this.line++;
    for (const cell of cells) for (let at = cell.indexOf('\n'); at !== -1; at = cell.indexOf('\n', at + 1)) this.line++;
  }
}

function dialect(delimiter: string, quote: string | false, ltrim = false): Options {
  // A quote inside an unquoted field, as in 5" pipe, is just a character.
  return {
    delimiter,
    quote,
    ltrim,
    escape: quote || null,
    record_delimiter: '\n',
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
  };
}

/** The first rows. `broken` says that a quote among them is never closed. */
export function sampleOf(text: string, delimiter: string, quote: string | false): { rows: Row[]; broken: boolean } {
  const collector = new RowCollector();
  const enough = new Error('Enough rows.');
  const onRecord = (cells: string[], info: Info): undefined => {
    collector.add(cells, info);
    if (collector.rows.length >= sampleRows || info.records >= sampleRecords) throw enough;
  };
  // Rows of empty cells become empty lines, which the parser skips, so that they do not use up the sample.
  const isEmpty = (line: string): boolean =>
    line.split(delimiter).every((cell) => isBlank(cell) || (quote !== false && cell === quote + quote));
  const lines = text
    .slice(0, sampleSize)
    .split('\n')
    .map((line) => (isEmpty(line) ? '' : line));
  try {
    parse(lines.join('\n'), { ...dialect(delimiter, quote), on_record: onRecord });
    return { rows: collector.rows, broken: false };
  } catch (error) {
    return { rows: collector.rows, broken: error !== enough && text.length <= sampleSize };
  }
}

/**
 * Splits text whose lines end in LF. If the table's first row has a space after each delimiter, those are not data.
 * `room` is how much of the memory limit the rows and their records leave.
 */
export async function readTable(
  text: string,
  delimiter: string,
  quote: string | false,
  yieldTurn: YieldTurn,
): Promise<{ rows: Row[]; room: number }> {
  const { rows: sample } = sampleOf(text, delimiter, quote);
  const { width } = commonWidth(sample);
  const ltrim = delimiter.trim() !== '' && sample.find((row) => row.cells.length === width)?.isSpaced === true;

  const collector = new RowCollector(new Set(sample.filter((row) => row.isSpaced).map((row) => row.line)));
  // The parser builds an Error for each row that is not as wide as its first, which costs many times what reading
  // the row does. A made-up first row of the table's width keeps a title from slowing all the rest.
  const madeUpRows = width > 1 ? 1 : 0;
  const parser = new Parser(dialect(delimiter, quote, ltrim)).resume();
  // Rows are taken as they are pushed, while `info` still describes them; on_record would copy it for each.
  parser.push = (record: string[] | null): boolean => {
    if (record === null) return Parser.prototype.push.call(parser, null);
    if (parser.info.records > madeUpRows) collector.add(record, parser.info);
    return true;
  };
  const ended = finished(parser).then(
    () => true,
    () => false,
  );
  if (madeUpRows) parser.write(`${delimiter.repeat(width - 1)}\n`);
  const bytes = Buffer.from(text);
  const characterSize = characterSizeOf(text);
  // A cell is counted only once it is whole, and one may be all of the text.
  if (2 * text.length * characterSize > memoryAllowed()) throw outOfMemory();
  let room = memoryAllowed() - text.length * characterSize;
  let counted = 0;
  let yieldedAt = performance.now();
  for (let start = 0; start < bytes.length; start += sliceSize) {
    parser.write(bytes.subarray(start, start + sliceSize));
    const { record: openRow } = (parser as unknown as { state: { record: string[] } }).state;
    if (Math.max(collector.widest, openRow.length) > mostColumns)
      throw new UnreadableBody('is CSV with more columns than the limit of 100,000');
    for (; counted < collector.rows.length; counted++)
      room -= costOf((collector.rows[counted] as Row).cells, characterSize);
    if (room < 0) throw outOfMemory();
    if (performance.now() - yieldedAt < yieldAfterMs) continue;
    await yieldTurn();
    yieldedAt = performance.now();
  }
  parser.end();
  if (!(await ended)) {
    collector.catchUp(parser.info);
    // The parser's own message quotes the file.
    throw new UnreadableBody(`is not valid CSV: a quote opened on line ${collector.line} is never closed`);
  }
  return { rows: collector.rows, room };
}

/** The most common number of cells, and how many rows have it. A tie goes to the wider. */
export function commonWidth(rows: readonly Row[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows.slice(0, sampleRows)) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0] ?? [];
  return { width, count };
}
