import { extname } from 'node:path';
import type { Reply } from '../../policy/vocabulary.js';
import { mediaTypeOf } from '../decode/media-type.js';

/** The extensions and media types of files that are themselves in a content coding. */
const signs: Readonly<Record<string, RegExp>> = {
  gzip: /\.(?:gz|gzip|tgz|svgz)$|^application\/(?:x-)?(?:gzip|gunzip|gzip-compressed|compressed-tar|tgz)$|\+gzip$/,
  br: /\.br$|^application\/(?:x-)?(?:br|brotli)$/,
  zstd: /\.t?zst$|^application\/(?:x-)?zstd$|\+zstd$/,
};

/**
 * The coding that belongs to the file, and not to its transport, by its type or its names. Servers often label a `.gz` file
 * with `Content-Encoding: gzip`. Whoever saves `a.json.gz` as a `.json` wants what is inside.
 */
export function codingOfFile({ headers }: Reply, servedName: string, path: string): string | undefined {
  const inside = extname(servedName.replace(/\.tgz$/i, '.tar').replace(/\.(?:gz|gzip|br|zst)$|(?<=\.svg)z$/i, ''));
  const wantsInside = inside !== '' && inside === extname(path);
  const labels = [mediaTypeOf(headers['content-type']), path, wantsInside ? '' : servedName];
  return Object.entries(signs).find(([, sign]) => labels.some((label) => sign.test(label.toLowerCase())))?.[0];
}
