import { UnreadableBody } from '../text.js';
import { commonWidth, sampleOf } from './rows.js';

const delimiters = [',', ';', '\t', '|'];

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
  // An unclosed quote is one more misfit here, and an error only if this delimiter is chosen.
  const { rows, broken } = sampleOf(text, delimiter, quote);
  const split = rows.filter(({ cells }) => cells.length > 1);
  const [first] = split;
  // One stray semicolon in a one-column file does not make it two columns.
  const stray =
    split.length * 2 < rows.length && first !== rows[0] && (split.length === 1 || split.at(-1) !== rows.at(-1));
  if (!first || stray) return undefined;
  const { width, count } = commonWidth(split);
  return { delimiter, width, misfits: rows.length - count + Number(broken), line: first.line };
}
