import type { Reply } from '../../../index.js';
import { isObject } from '../fields/validate.js';

export const codes = { maintenance: 100, fault: 101, inactive: 406, throttled: 429 } as const;

/** Our own words for the common codes. Postmark's text can quote addresses, so it goes into no message. */
const meanings = new Map([
  [10, 'the token is wrong, or of the wrong kind'],
  [14, 'the account may not use the bulk API'],
  [100, 'Postmark is down for maintenance'],
  [101, 'a fault inside Postmark'],
  [300, 'the message is invalid; postmarkMessage says why'],
  [400, 'From has no sender signature'],
  [401, 'the sender signature of From is not confirmed'],
  [405, 'the account is out of credits'],
  [406, 'every recipient is suppressed; see inactiveRecipients'],
  [411, 'an attachment is of a forbidden type'],
  [412, 'until the account is approved, recipients must be on the domain of From'],
  [413, 'the account is not approved to send'],
  [429, 'too many requests'],
  [701, 'there is no such message, or search does not show it yet'],
  [1101, 'there is no such template'],
  [1226, 'there is no such message stream'],
  [1235, 'there is no such message stream'],
  [1236, 'that message stream cannot send'],
  [1480, 'this IP address is not allowed'],
]);

export function explainCode(code: number): string {
  return `ErrorCode ${code}, ${meanings.get(code) ?? 'which postmarkMessage explains'}`;
}

/** A code that reports a failure: 0, Postmark's "OK", is none. */
export function readCode(value: unknown): number | undefined {
  const code = typeof value === 'string' ? Number(value) : value;
  return typeof code === 'number' && Number.isInteger(code) && code !== 0 ? code : undefined;
}

/** The header repeats the body's code, and is all there is when the body is cut or has another shape. */
export function errorCodeOf({ body, headers }: Reply): number | undefined {
  return readCode(isObject(body) ? body.ErrorCode : undefined) ?? readCode(headers['x-pm-apierrorcode']);
}
