import { AbortError, TimeoutError } from '../../index.js';
import { localDetails } from '../postmark/errors/classes.js';
import type { Postmark } from '../postmark/index.js';
import { toInfo, type SentMailInfo } from './info.js';
import { type Mail } from './mail.js';
import { toMessage } from './message/message.js';
import { invalid } from '../invalid.js';

/** The limits of the transport's own client, which must cover the reading of files and streams too. */
export interface Limits {
  /** In milliseconds. */
  readonly total?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

const defaultTimeToRead = 60_000;
/** A longer timer would fire at once. */
const longestTimer = 2 ** 31 - 1;

export async function sendMail(postmark: Postmark, mail: Mail, limits: Limits): Promise<SentMailInfo> {
  const signal = mail.data.signal ?? undefined;
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw invalid('signal', 'expected an AbortSignal');
  const startedAt = performance.now();
  const signals = [signal, limits.signal].filter((each) => each !== undefined);
  const message = await within(limits.total ?? defaultTimeToRead, signals, (stop) => toMessage(mail, stop));

  const left = (limits.total ?? Infinity) - Math.floor(performance.now() - startedAt);
  const options = { signal, timeout: left === Infinity ? undefined : { total: Math.max(left, 1) } };
  const result = await ('TemplateModel' in message
    ? postmark.sendEmailWithTemplate(message, options)
    : postmark.sendEmail(message, options));
  return toInfo(mail, result);
}

async function within<Result>(
  time: number,
  signals: AbortSignal[],
  read: (stop: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const clock = new AbortController();
  const timer = setTimeout(() => clock.abort(), Math.min(time, longestTimer));
  const stop = AbortSignal.any([...signals, clock.signal]);
  try {
    stop.throwIfAborted();
    return await read(stop);
  } catch (error) {
    if (!stop.aborted) throw error;
    if (stop.reason === clock.signal.reason) {
      const message = `Nothing was sent: the mail's files and streams were not read within ${time} ms.`;
      throw new TimeoutError(message, localDetails('DEADLINE_EXCEEDED', 'deadline'));
    }
    throw new AbortError('Nothing was sent: the mail was aborted.', {
      ...localDetails('ABORTED', 'aborted'),
      cause: stop.reason,
    });
  } finally {
    clearTimeout(timer);
  }
}
