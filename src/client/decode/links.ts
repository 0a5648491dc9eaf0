import { QuoteType, Tokenizer } from 'htmlparser2';
import { characterSizeOf, memoryAllowed, outOfMemory } from './memory.js';
import { UnreadableBody } from './text.js';

interface Link {
  readonly tag: string;
  readonly name: string;
  /** With its entities decoded. */
  readonly value: string;
  /** Where the attribute's name ends, and where its value does. */
  readonly start: number;
  readonly end: number;
  readonly quote: QuoteType;
}

const linkAttributes = new Set(['href', 'src', 'srcset', 'action', 'data', 'background']);
const hasScheme = /^[a-z][a-z\d+.-]*:/i;

const mostLinks = 1_000_000;
/** A long base makes each link long, so that a small page could fill the memory. */
const mostCharacters = 100_000_000;
/** The bytes that V8 takes for a link and its part of the result, beside their text. */
const linkCost = 250;
/** No browser follows a longer link, so it is left as it is. */
const longestLink = 2 * 1024 * 1024;

function tooManyLinks(): UnreadableBody {
  return new UnreadableBody('has more links than the limit of 1,000,000; turn resolveLinks off');
}

/** Makes the links in `html` absolute. The text is patched in place, so nothing else in it changes. */
export function resolveLinks(html: string, pageUrl: string): string {
  const characterSize = characterSizeOf(html);
  const room = memoryAllowed() - html.length * characterSize;
  const links = findLinks(html, room / linkCost);
  const baseLink = links.find(({ tag, name }) => tag === 'base' && name === 'href');
  const base = URL.parse(baseLink?.value ?? '', pageUrl)?.href ?? pageUrl;

  let [resolved, characters] = [0, 0];
  const spend = (length: number): void => {
    if ((characters += length) > mostCharacters)
      throw new UnreadableBody('has links that pass the limit of 100 MB once resolved; turn resolveLinks off');
    // The links, the parts and the result are all held at the end.
    if (links.length * linkCost + 2 * (html.length + characters) * characterSize > room) throw outOfMemory();
  };
  const parts: string[] = [];
  let copied = 0;
  for (const link of links) {
    const before = characters;
    const resolve = (value: string): string => {
      if (++resolved > mostLinks) throw tooManyLinks();
      if (value.trim() === '' || hasScheme.test(value.trim())) return value;
      spend(base.length);
      return URL.parse(value, link === baseLink ? pageUrl : base)?.href ?? value;
    };
    const value = link.name === 'srcset' ? resolveSrcset(link.value, resolve) : resolve(link.value);
    if (value === link.value) continue;
    const equals = /^\s*=\s*/.exec(html.slice(link.start, link.end))?.[0] ?? '=';
    const quote = link.quote === QuoteType.Single ? "'" : '"';
    const escaped = value.replaceAll('&', '&amp;').replaceAll(quote, `&#${quote.charCodeAt(0)};`);
    spend(Math.max(0, escaped.length - (characters - before)));
    parts.push([html.slice(copied, link.start), equals, quote, escaped, quote].join(''));
    copied = link.end;
  }
  parts.push(html.slice(copied));
  return parts.join('');
}

/** A candidate's URL runs to the next space and may hold commas; its descriptor runs to the next comma. */
function resolveSrcset(srcset: string, resolve: (url: string) => string): string {
  const parts: string[] = [];
  let copied = 0;
  // `replace` would hold all its matches at once.
  for (const { 1: url = '', index } of srcset.matchAll(/([^\s,](?:\S*[^\s,])?)(?:,+|[^,]*)/g)) {
    const resolved = resolve(url);
    if (resolved === url) continue;
    parts.push(srcset.slice(copied, index), resolved);
    copied = index + url.length;
  }
  return parts.join('') + srcset.slice(copied);
}

function findLinks(html: string, mostThatFit: number): Link[] {
  const links: Link[] = [];
  let tag = '';
  let link: { name: string; start: number; parts: string[] } | undefined;
  const ignore = (): void => undefined;
  // No name that matters is so long.
  const nameAt = (start: number, end: number): string => (end - start > 20 ? '' : html.slice(start, end).toLowerCase());
  const tokenizer = new Tokenizer(
    { decodeEntities: true },
    {
      onopentagname: (start, end) => (tag = nameAt(start, end)),
      onattribname: (start, end) => {
        const name = nameAt(start, end);
        link = linkAttributes.has(name) ? { name, start: end, parts: [] } : undefined;
      },
      onattribdata: (start, end) => link?.parts.push(html.slice(start, end)),
      onattribentity: (codePoint) => {
        if (link && link.parts.push(String.fromCodePoint(codePoint)) > longestLink) link = undefined;
      },
      onattribend: (quote, end) => {
        if (!link || end - link.start > longestLink) return;
        const { name, start, parts } = link;
        if (links.length >= mostThatFit) throw outOfMemory();
        if (links.push({ tag, name, value: parts.join(''), start, end, quote }) > mostLinks) throw tooManyLinks();
      },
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
