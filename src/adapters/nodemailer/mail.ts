import type { Readable } from 'node:stream';

// What nodemailer hands to a transport, as far as it is used here. It is the same from version 6 on.

export interface Address {
  readonly name?: string;
  readonly address: string;
}

/** A part of the MIME tree. nodemailer has run its plugins, and worked out names, types and encodings. */
export interface MimeNode {
  readonly childNodes: readonly MimeNode[];
  readonly filename?: string;
  readonly content?: unknown;
  /** What plugins want done to the finished MIME text. */
  readonly _transforms?: readonly unknown[];
  readonly _processFuncs?: readonly unknown[];
  getHeader(name: string): unknown;
  setHeader(name: string, value: string): unknown;
  buildHeaders(): string;
  getAddresses(): Partial<Record<'from' | 'sender' | 'reply-to' | 'to' | 'cc' | 'bcc', Address[]>>;
  getEnvelope(): { from: string | false; to: string[] };
  createReadStream(): Readable;
}

export interface Mail {
  /** The options of `sendMail`. */
  readonly data: Readonly<Record<string, unknown>>;
  readonly message: MimeNode;
}

/** An option that nodemailer takes alone or in an array. */
export function entriesOf(option: unknown): Array<Record<string, unknown>> {
  return [option].flat().filter((entry) => typeof entry === 'object' && entry !== null) as Array<
    Record<string, unknown>
  >;
}

/** A header's value as it was given, before any encoding. */
export function rawHeader(node: MimeNode, name: string): string {
  const given = node.getHeader(name) as string | number | { value?: string } | null | undefined;
  return String((typeof given === 'object' ? given?.value : given) ?? '');
}
