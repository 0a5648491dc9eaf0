/** We will not send a request this way. Another attempt would meet the same, and the server is not to blame. */
export class Refusal extends Error {
  readonly code: string;

  /** `summary` completes the sentence "GET https://host/path ...". */
  constructor(code: string, summary: string) {
    super(summary);
    this.code = code;
  }
}

/** The request cannot be written as HTTP, to any server. */
export class UnwritableRequest extends Refusal {
  constructor(cause: string) {
    super('EINVAL', `was not sent: ${cause}`);
  }
}
