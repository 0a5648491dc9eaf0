import { hash } from 'node:crypto';

const mostRemembered = 10_000;

/** A short name for a page, whatever the order of its query. */
export function fingerprint(url: string): string {
  const [path, ...query] = url.split('?');
  const nameOf = (pair: string): string => pair.split('=', 1)[0] as string;
  const pairs = query
    .join('?')
    .split('&')
    .sort((first, second) => Number(nameOf(first) > nameOf(second)) - Number(nameOf(first) < nameOf(second)));
  return hash('sha256', `${path}?${pairs.join('&')}`, 'buffer').toString('base64url', 0, 15);
}

/**
 * Finds a loop in bounded memory. The first pages and the latest are remembered, so most loops are found before any page
 * is read twice. Any other runs into a landmark, which moves on after twice as many pages each time (Brent's method).
 */
export class VisitedPages {
  readonly #first = new Set<string>();
  readonly #latest = new Set<string>();
  readonly #size: number;
  #landmark: string | undefined;
  #pages = 0;
  #landmarkMovesAt = 1;

  constructor(size = mostRemembered) {
    this.#size = size;
  }

  has(page: string): boolean {
    return page === this.#landmark || this.#first.has(page) || this.#latest.has(page);
  }

  /** `page` has been read. After a redirect, `foundAt` is where it was found. */
  add(page: string, foundAt: string): void {
    if (++this.#pages === this.#landmarkMovesAt) {
      this.#landmark = page;
      this.#landmarkMovesAt *= 2;
    }
    (this.#first.size < this.#size ? this.#first : this.#latest).add(page).add(foundAt);
    for (const oldest of this.#latest) {
      if (this.#latest.size <= this.#size) break;
      this.#latest.delete(oldest);
    }
  }
}
