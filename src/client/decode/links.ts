import { QuoteType, Tokenizer } from 'htmlparser2';

interface Link {
  readonly tag: string;
  readonly name: string;
  /** With its entities decoded. */
  value: string;
  /** Where the attribute's name ends, and where its value does. */
  readonly start: number;
  end: number;
  quote: QuoteType;
}

const linkAttributes = new Set(['href', 'src', 'srcset', 'action', 'data', 'background']);
const hasScheme = /^[a-z][a-z\d+.-]*:/i;

/** Makes the links in `html` absolute. The text is patched in place, so nothing else in it changes. */
export function resolveLinks(html: string, pageUrl: string): string {
  const links = findLinks(html);
  const baseLink = links.find(({ tag, name }) => tag === 'base' && name === 'href');
  const base = URL.parse(baseLink?.value ?? '', pageUrl)?.href ?? pageUrl;

  let result = '';
  let copied = 0;
  for (const link of links) {
    const resolve = (value: string): string =>
      value.trim() === '' || hasScheme.test(value.trim())
        ? value
        : (URL.parse(value, link === baseLink ? pageUrl : base)?.href ?? value);
    const value = link.name === 'srcset' ? resolveSrcset(link.value, resolve) : resolve(link.value);
    if (value === link.value) continue;
    const equals = /^\s*=\s*/.exec(html.slice(link.start, link.end))?.[0] ?? '=';
    const quote = link.quote === QuoteType.Single ? "'" : '"';
    const escaped = value.replaceAll('&', '&amp;').replaceAll(quote, `&#${quote.charCodeAt(0)};`);
    result += html.slice(copied, link.start) + equals + quote + escaped + quote;
    copied = link.end;
  }
  return result + html.slice(copied);
}

/** A candidate's URL runs to the next space and may hold commas; its descriptor runs to the next comma. */
function resolveSrcset(srcset: string, resolve: (url: string) => string): string {
  return srcset.replace(
    /([^\s,](?:\S*[^\s,])?)(,+|[^,]*)/g,
    (_match, url: string, rest: string) => resolve(url) + rest,
  );
}

function findLinks(html: string): Link[] {
  const links: Link[] = [];
  let tag = '';
  let link: Link | undefined;
  const ignore = (): void => undefined;
  const tokenizer = new Tokenizer(
    { decodeEntities: true },
    {
      onopentagname: (start, end) => (tag = html.slice(start, end).toLowerCase()),
      onattribname: (start, end) => {
        const name = html.slice(start, end).toLowerCase();
        link = linkAttributes.has(name)
          ? { tag, name, value: '', start: end, end, quote: QuoteType.NoValue }
          : undefined;
      },
      onattribdata: (start, end) => link && (link.value += html.slice(start, end)),
      onattribentity: (codePoint) => link && (link.value += String.fromCodePoint(codePoint)),
      onattribend: (quote, end) => link && links.push({ ...link, quote, end }),
      oncdata: ignore,
      onclosetag: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onopentagend: ignore,
      onprocessinginstruction: ignore,
      onselfclosingtag: ignore,
      ontext: ignore,
      ontextentity: ignore,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
  return links;
}
