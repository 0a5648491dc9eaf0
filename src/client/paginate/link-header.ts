/** One link of a Link header (RFC 8288). Its target is as written, and may be relative. */
export interface Link {
  readonly target: string;
  /** In lower case. */
  readonly relations: readonly string[];
  /** Set if the link is said to start from somewhere that may not be this reply. */
  readonly anchor: string | undefined;
  /** Sentry always names a next page, for polling, and says `results="false"` if it is empty. */
  readonly isEmpty: boolean;
}

const target = /<([^<>]*)>/y;
const parameter = /[ \t]*;[ \t]*([^\s;,="]*)(?:[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"|([^;,"]*)))?/y;
const remainder = /(?:[^,"]|"(?:[^"\\]|\\.)*"?)*/y;
const separator = /[\s,]*/y;

/** The links of a header, and each piece of it that could not be read. */
export function parseLinks(header: string): { links: Link[]; unread: string[] } {
  const links: Link[] = [];
  const unread: string[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(header);
    if (match) at = pattern.lastIndex;
    return match;
  };
  for (take(separator); at < header.length; take(separator)) {
    const start = at;
    const reference = take(target)?.[1];
    const parameters = new Map<string, string>();
    for (let match = take(parameter); match; match = take(parameter)) {
      const [, name = '', quoted, bare = ''] = match;
      // Of a parameter that is repeated, the first counts.
      if (!parameters.has(name.toLowerCase()))
        parameters.set(name.toLowerCase(), quoted?.replace(/\\(.)/g, '$1') ?? bare.trim().replace(/^'|'$/g, ''));
    }
    const rest = take(remainder)?.[0].trim();
    if (reference === undefined || rest) unread.push(header.slice(start, at));
    if (reference === undefined) continue;
    const relations = parameters.get('rel')?.toLowerCase().split(/\s+/) ?? [];
    const isEmpty = parameters.get('results')?.toLowerCase() === 'false';
    links.push({ target: reference.trim(), relations, anchor: parameters.get('anchor'), isEmpty });
  }
  return { links, unread };
}
