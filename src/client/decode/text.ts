/** A reason why a body cannot be read. Its message completes "the reply …", and never quotes the body. */
export class UnreadableBody extends Error {}

/** The standard name of an encoding label, such as `windows-1252` for `latin1`. */
export function encodingName(label: string | undefined): string | undefined {
  if (label === undefined || label === 'utf-8') return label;
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

export function encodingOfBom(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

/** Decodes `bytes` and drops a BOM. */
export function decodeText(bytes: Buffer, encoding: string): string {
  if (encoding === 'utf-8') return bytes.toString('utf8', encodingOfBom(bytes) === 'utf-8' ? 3 : 0);
  // Outside streaming mode, some Node releases decode windows-1252 as Latin-1, which loses € and curly quotes.
  const decoder = new TextDecoder(encoding);
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
