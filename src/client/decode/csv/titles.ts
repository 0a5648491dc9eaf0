import { UnreadableBody } from '../text.js';
import { commonWidth, isBlank, type Row } from './rows.js';

/** How far down a header is sought below rows of several cells, and how many rows below it are looked at. */
const longestPreamble = 20;
const sampleRows = 100;

const isLone = ({ cells }: Row): boolean => cells.every((cell, index) => index === 0 || isBlank(cell));
const filledCells = ({ cells }: Row): string[] => cells.map((cell) => cell.trim()).filter((cell) => cell !== '');
const wordCount = ({ cells }: Row): number => (cells[0] ?? '').trim().split(/\s+/, 3).length;
/** A number, an amount, a date or a time. */
const isFigure = (cell: string): boolean => cell.length < 40 && /^[^\p{L}\d]*\d(?:[^\p{L}]|T\d|Z$)*$/u.test(cell);
const isYear = (cell: string): boolean => /^(?:19|20)\d\d$/.test(cell);
/** All its cells are written as programs name columns, which is not how people write titles. */
const isLowerCase = (row: Row): boolean => filledCells(row).every((cell) => /^\p{Ll}[\p{L}\d_.-]{0,99}$/u.test(cell));

const usualName = /^(?:[a-z]{1,20}[ _])?(?:id|name|date|time|e-?mail|type|status|code|description|amount|price|city)$/i;
const hasUsualName = (row: Row): boolean => filledCells(row).some((cell) => usualName.test(cell));

function couldBeHeader(row: Row): boolean {
  return filledCells(row).every((cell) => !isFigure(cell) || isYear(cell));
}

/** Whether the row names a column that holds only figures, as no row of data would. */
function headsFigures(row: Row, below: readonly Row[]): boolean {
  const heads = (name: string, index: number): boolean => {
    const column = below.map(({ cells }) => cells[index]?.trim() ?? '').filter((cell) => cell !== '');
    const standsOut = isYear(name)
      ? row.cells.length > 2 && !column.some(isYear)
      : !/^(?:|n\/?a|null|-+|\?)$/i.test(name);
    return standsOut && column.length > 0 && column.every(isFigure);
  };
  return couldBeHeader(row) && row.cells.slice(0, sampleRows).some((cell, index) => heads(cell.trim(), index));
}

/** Whether the row names every column but perhaps the first, in words that the rows below do not repeat. */
function standsAlone(row: Row, below: readonly Row[]): boolean {
  const names = row.cells.slice(0, filledWidth(row));
  const repeats = ({ cells }: Row): boolean => names.some((name, index) => !isBlank(name) && cells[index] === name);
  return !names.slice(1).some(isBlank) && !below.some(repeats);
}

/** A row that may be the header, and what surrounds it. */
interface Candidate {
  readonly top: Row;
  readonly count: number;
  readonly row: Row;
  readonly below: readonly Row[];
  /** A gap comes before it, in a file that has none after every row. */
  readonly isSetApart: boolean;
}

function candidateAt(rows: readonly Row[], count: number): Candidate {
  const row = rows[count] as Row;
  const below = rows.slice(count + 1, count + 1 + sampleRows);
  const isDoubleSpaced = below.length > 0 && below.every(({ afterGap }) => afterGap);
  return { top: rows[0] as Row, count, row, below, isSetApart: row.afterGap && !isDoubleSpaced };
}

/** How many rows stand above the header. It throws rather than drop data, or take a title for the header. */
export function countTitleRows(rows: readonly Row[], sniffed: boolean): number {
  const count = rows.length < 2 ? 0 : countEvidentTitles(rows, sniffed);
  assertNoTitle(rows.slice(count, count + longestPreamble + sampleRows));
  return count;
}

function countEvidentTitles(rows: readonly Row[], sniffed: boolean): number {
  const wide = rows.filter((row) => !isLone(row));
  if (!wide[0]) return 0;
  const { width } = commonWidth(wide);
  const firstWide = rows.indexOf(wide[0]);
  const afterPreamble = rows.slice(0, longestPreamble).findIndex((row) => !isLone(row) && row.cells.length >= width);
  if (afterPreamble > firstWide && endsPreamble(candidateAt(rows, afterPreamble), width)) return afterPreamble;
  if (firstWide === 0) return 0;

  const candidate = candidateAt(rows, firstWide);
  if (candidate.top.cells.length >= filledWidth(candidate.row)) return arePaddedTitles(candidate) ? firstWide : 0;
  // More lone cells than table rows is a one-column file with a stray delimiter, which the caller reports.
  if (!candidate.row.afterGap && firstWide > wide.length) return 0;
  assertNotOneColumn(candidate, width, sniffed);
  return firstWide;
}

function filledWidth({ cells }: Row): number {
  return cells.findLastIndex((cell) => !isBlank(cell)) + 1;
}

/** Narrow rows that a gap sets apart, such as "Account,123", unless they begin as a table of their own does. */
function endsPreamble({ top, count, row, below, isSetApart }: Candidate, width: number): boolean {
  const isTable = count > 1 && !isLone(top) && isLowerCase(top) && !isLowerCase(row) && !headsFigures(row, below);
  const isFull = filledCells(row).length === width && row.cells.length === width;
  const isApart = isSetApart || (row.afterGap && headsFigures(row, below));
  return isApart && isFull && couldBeHeader(row) && !isTable;
}

/**
 * A spreadsheet pads a title to the table's width. It then looks just like a header that names only one column.
 * Such a row is a title if a gap follows it, or if the next row reads as a header: words above a column of figures, or a
 * usual name such as `ID`. It is the header if it has a usual name or a lower-case word itself. In doubt this throws.
 */
function arePaddedTitles({ top, count, row, below, isSetApart }: Candidate): boolean {
  const overFigures = headsFigures(row, below);
  const mayBeData = count > 1 && below.some(isLone);
  if (hasUsualName(row) && !hasUsualName(top) && !mayBeData && couldBeHeader(row) && standsAlone(row, below))
    return true;
  if (isLowerCase(top) || (hasUsualName(top) && !isSetApart && wordCount(top) < 3)) {
    if (hasUsualName(row)) throw unclearHeader(top, row);
    if (!overFigures && (!isLowerCase(row) || (mayBeData && !isSetApart))) return false;
    if (
      isLowerCase(row) &&
      !mayBeData &&
      standsAlone(row, below) &&
      (overFigures || (isSetApart && row.cells.length > 2))
    )
      return true;
  } else {
    const words = wordCount(top);
    const mayBeOnlyRow = below.length === 0 && !isLowerCase(row);
    if (isSetApart && (words > 2 || (couldBeHeader(row) && !mayBeOnlyRow && (words > 1 || !mayBeData)))) return true;
    const namesMany = couldBeHeader(row) && filledCells(row).length > 2 && !below.some(isLone);
    const differsInCase = isLowerCase(row) && below.length > 0 && !below.some(isLowerCase);
    const isHeader = overFigures ? !mayBeData || differsInCase : namesMany && (words > 2 || differsInCase);
    if (isHeader && standsAlone(row, below)) return true;
  }
  throw unclearHeader(top, row);
}

/** One column of "Doe, John" or "1,5" under its header looks just like two columns under a title. */
function assertNotOneColumn({ top, count, row, below }: Candidate, width: number, sniffed: boolean): void {
  const isOneWord = wordCount(top) === 1;
  const isPlain = !headsFigures(row, below);
  const mayBeHeader =
    count === 1 && !row.afterGap
      ? isOneWord && (width === 2 || isLowerCase(top))
      : isPlain && isOneWord && (isLowerCase(top) || (count > 1 && (!row.afterGap || below.length === 0)));
  const readsAsProse = width === 2 && isPlain && row.isSpaced && !isLowerCase(row);
  if (sniffed && (mayBeHeader || readsAsProse)) {
    throw new UnreadableBody(
      `is ambiguous: line ${top.line} may be a title, or the header of a single column; set csv.delimiter to the one in use, or for a single column to one that does not occur`,
    );
  }
  const isNumbers =
    row.cells.some((cell) => /^[-+]?\d+$/.test(cell)) && row.cells.every((cell) => /^[-+]?[\d.]*$/.test(cell));
  if (isNumbers && (!row.afterGap || (isOneWord && !couldBeHeader(row)))) {
    throw new UnreadableBody(
      `is ambiguous: line ${row.line} has more fields than the line above, but looks like no header; set csv.delimiter`,
    );
  }
  if (count > 1 && mayBeHeader && isLowerCase(top)) throw unclearHeader(top, row);
}

/** A title of several cells, or one above a single column, has the table's width. A better header below gives it away. */
function assertNoTitle(rows: readonly Row[]): void {
  const [top] = rows;
  if (!top || rows.length < 3 || isLowerCase(top)) return;
  const topWidth = filledWidth(top);
  const fuller = rows.slice(0, longestPreamble).findIndex((row) => filledWidth(row) > topWidth);
  const { count, row, below, isSetApart } = candidateAt(rows, Math.max(1, fuller));
  if (row.cells.length > top.cells.length || filledCells(row).length < filledWidth(row)) return;
  const overFigures = headsFigures(row, below);
  if (
    topWidth > 1 &&
    hasUsualName(top) &&
    couldBeHeader(top) &&
    wordCount(top) < 3 &&
    !isSetApart &&
    !hasUsualName(row)
  )
    return;
  // Lower case marks a header only where the rows below are not written so too.
  const readsAsNames = isLowerCase(row) && (hasUsualName(row) || !below.some(isLowerCase));
  const isBetter =
    fuller === -1
      ? ((isSetApart && wordCount(top) > 1 && topWidth === 1) || (top.isSpaced && !row.isSpaced)) &&
        (overFigures || readsAsNames)
      : (overFigures && (count === 1 || isSetApart)) || (isSetApart && isLowerCase(row));
  if (isBetter) throw unclearHeader(top, row);
}

function unclearHeader(top: Row, other: Row): UnreadableBody {
  return new UnreadableBody(
    `is ambiguous: line ${top.line} may be the header, or a title above a header on line ${other.line}; set csv.header to false to get every row`,
  );
}
