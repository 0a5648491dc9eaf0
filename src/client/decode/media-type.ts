/** A Content-Type without its parameters, in lower case. */
export function mediaTypeOf(contentType: string | undefined): string {
  if (contentType === undefined) return '';
  const end = contentType.indexOf(';');
  return (end === -1 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

export function charsetOf(contentType: string | undefined): string | undefined {
  return contentType?.includes(';') ? /;[ \t]{0,8}charset ?= ?["']?([\w.:-]+)/i.exec(contentType)?.[1] : undefined;
}

export function isJson(mediaType: string): boolean {
  return mediaType === 'application/json' || mediaType.endsWith('+json') || mediaType === 'text/json';
}

export function isText(mediaType: string): boolean {
  return (
    mediaType.startsWith('text/') ||
    mediaType.endsWith('+xml') ||
    /^application\/(?:xml|(?:x-)?(?:javascript|yaml|ndjson)|x-www-form-urlencoded)$/.test(mediaType)
  );
}
