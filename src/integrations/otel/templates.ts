const mostTemplates = 500;
/** A number, an email address, or a long word with a digit in it, as UUIDs, hashes and most providers' ids are. */
const looksLikeId = /^\d+$|@|%40|^(?=\D*\d)[^{]{16,}$/;

/** Keeps the values of `url.template` few, since each makes metric series of its own. */
export class Templates {
  readonly #known = new Set<string>();

  /** `path` is as it was before `params` filled it. With no placeholder it is no template. */
  of(path: string | undefined): string | undefined {
    if (!path?.includes('{')) return undefined;
    if (this.#known.has(path)) return path;
    const template = path.split('/').map(withoutId).join('/');
    if (this.#known.size < mostTemplates) this.#known.add(template);
    return this.#known.has(template) ? template : undefined;
  }
}

function withoutId(segment: string, index: number, segments: string[]): string {
  const isVersion = segment.length === 1 && (index === 1 || segments[index - 1] === 'api');
  return !isVersion && looksLikeId.test(segment) ? '{id}' : segment;
}
