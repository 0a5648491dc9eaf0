/** What the fake would reply if nothing went wrong on the way. */
export interface Answer {
  status: number;
  headers?: Record<string, string | number>;
  body: unknown;
}

export function refusal(status: number, ErrorCode: number, Message: string): Answer {
  return { status, headers: { 'x-pm-apierrorcode': ErrorCode }, body: { ErrorCode, Message } };
}
