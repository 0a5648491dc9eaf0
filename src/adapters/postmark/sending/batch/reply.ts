import { CallError, ResponseError, type CallResponse } from '../../../../index.js';
import { isObject } from '../../fields/validate.js';
import { codes, explainCode, readCode } from '../../errors/codes.js';
import { PostmarkError } from '../../errors/classes.js';
import { messageIdOf } from '../../fields/receipt.js';
import { accepted, failed, type BatchResult } from '../results.js';

/** Returns the reader of each message's result. A 200 says only that the request was taken: items fail inside it. */
export function readBatchReply(reply: CallResponse | CallError, count: number): (index: number) => BatchResult {
  if (reply instanceof CallError) return () => failed(reply);
  const { attempts, ...response } = reply;
  const { origin, pathname } = new URL(response.url);
  const request = { method: 'POST', url: origin + pathname };
  const answered = `POST ${request.url} answered ${response.status}, but`;
  const details = { attempts, request, stopReason: 'not-retryable' } as const;

  // Results are matched by position, so in a list of another length none can be trusted.
  const items: unknown[] = Array.isArray(response.body) && response.body.length === count ? response.body : [];
  let unreadable: CallError | undefined;
  return (index) => {
    const item = items[index];
    if (messageIdOf(item)) return accepted(item);
    const code = readCode(isObject(item) ? item.ErrorCode : undefined);
    if (code === undefined) {
      const message = `${answered} the reply does not say what became of this message.`;
      unreadable ??= new ResponseError(message, { ...details, code: 'INVALID_BODY', effect: 'unknown', response });
      return failed(unreadable);
    }
    return failed(
      new PostmarkError(`${answered} this message failed: ${explainCode(code)}.`, {
        ...details,
        code: 'HTTP_ERROR',
        effect: code === codes.fault ? 'unknown' : 'none',
        response: { ...response, body: item },
      }),
    );
  };
}
