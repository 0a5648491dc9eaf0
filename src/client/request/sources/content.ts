/** A body whose pieces are read as they are sent. */
export interface StreamedContent {
  readonly length: number | undefined;
  /** The pieces come from the caller, so whoever reads them checks that they are text or bytes. */
  readonly open: () => AsyncIterable<unknown>;
  /** For a stream, which can be opened only once. */
  readonly oneShot?: { readonly discard: () => void };
}

export interface Body {
  readonly content: string | Uint8Array | StreamedContent;
  readonly type: string | undefined;
}

/** A body that is made when an attempt needs it. */
export interface BodyMaker {
  (): Promise<Body>;
  /** Set if it is FormData, whose text is known before it is encoded. */
  readonly fields?: Readonly<Record<string, string>>;
}
