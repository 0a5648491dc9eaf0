import type { Fault } from '../../../policy/outcome/outcome.js';
import { handshakeMismatch, protocolMismatch } from './mismatch.js';
import { ProxyError } from '../proxy/choice.js';
import { Refusal, UnwritableRequest } from './refusal.js';
import { maxHeaderBytes } from '../transport.js';

export interface NetworkFault {
  readonly fault: Fault;
  /** Another attempt would meet the same: a handshake cannot work, a proxy says no, or a limit is passed. */
  readonly final: boolean;
  /** Set if we would not send it: to this `destination`, or this `request` to any. */
  readonly refused?: 'destination' | 'request';
}

const unreached: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ENOTFOUND: 'the host name was not found',
  EAI_AGAIN: 'the DNS lookup failed',
};

/** The ways in which got and undici say that the connection ended too soon, which Node calls ECONNRESET. */
const cutShort = new Set([
  'ERR_HTTP_CONTENT_LENGTH_MISMATCH',
  'UND_ERR_SOCKET',
  'UND_ERR_INFO',
  'HPE_INVALID_EOF_STATE',
]);

/** The ways in which Node and undici refuse to write a request. Each comes before its first byte. */
const unwritable = /^(?:ERR_INVALID_(?:CHAR|HTTP_TOKEN)|ERR_HTTP_INVALID_HEADER_VALUE|UND_ERR_INVALID_ARG)$/;

const headersTooLarge: Fault = {
  kind: 'network',
  code: 'HEADERS_TOO_LARGE',
  summary: `failed: the reply's headers are larger than the limit of ${maxHeaderBytes / 1024} kB`,
};

/** Whether an error says that no connection was made. Its word counts only where a mock or another agent connects for us. */
export function claimsNoConnection(error: NodeJS.ErrnoException): boolean {
  const { code = '', syscall } = error;
  if (error instanceof Refusal || syscall === 'connect' || syscall === 'getaddrinfo' || handshakeMismatch(error))
    return true;
  return syscall === undefined && Object.hasOwn(unreached, code);
}

/**
 * Restates a transport's error with nothing of the request in it: its message and fields can hold anything.
 * `sent` says that the request may have left, after which no error is taken for a refusal or a failed handshake.
 */
export function networkFault(error: Error, sent: boolean, socketPath?: string | false): NetworkFault {
  if (error instanceof ProxyError) return proxyFault(error);
  if (error instanceof Refusal) return ownFault(error);
  const { syscall, errno, code: given } = error as NodeJS.ErrnoException;
  if (given === 'HPE_HEADER_OVERFLOW' || given === 'UND_ERR_HEADERS_OVERFLOW')
    return { fault: headersTooLarge, final: true };
  // OpenSSL 3.2 renamed some alerts.
  const spelled = typeof given === 'string' ? given.replace('SSL/TLS', 'SSLV3') : '';
  const named = /^\w{1,60}$/.test(spelled) ? spelled : 'NETWORK_ERROR';
  if (!sent && unwritable.test(named))
    return ownFault(new UnwritableRequest(`one of its headers holds a character that HTTP does not allow (${named})`));
  if (!sent && named === 'ERR_INVALID_URL')
    return ownFault(new Refusal('ENOTSUP', 'was not sent: a mock cannot take a request to a proxy; set proxy: false'));
  const code = cutShort.has(named) ? 'ECONNRESET' : named;
  const mismatch = sent ? protocolMismatch(error) : handshakeMismatch(error);
  const atSocketPath = socketPath && syscall === 'connect';
  const final = mismatch !== undefined || (Boolean(atSocketPath) && code === 'EACCES');

  const cause = Object.assign(
    new Error(syscall ? `${syscall} ${code}` : code),
    { code },
    syscall && { syscall, errno },
  );
  // An error with no code is a bug somewhere, perhaps in a mock, and its class and frames are the only clue to where.
  const frames =
    given === undefined
      ? (String(error.stack)
          .replace(error.message, '')
          .match(/\n {4}at .*/g) ?? [])
      : [];
  cause.stack = `${given === undefined ? error.name : 'Error'}: ${cause.message}${frames.join('')}`;
  const reason = atSocketPath ? explainSocket(code, socketPath) : (mismatch ?? explain(code));
  return { fault: { kind: 'network', code, summary: `failed: ${reason} (${code})`, cause }, final };
}

function ownFault(refusal: Refusal): NetworkFault {
  const refused = refusal instanceof UnwritableRequest ? 'request' : 'destination';
  return { fault: { kind: 'network', code: refusal.code, summary: refusal.message }, final: true, refused };
}

function proxyFault({ status, cause }: ProxyError): NetworkFault {
  if (status === undefined) {
    const { fault, final } = networkFault(cause as Error, false);
    return { fault: { ...fault, summary: fault.summary.replace('failed:', 'failed at the proxy:') }, final };
  }
  const summary = `was refused by the proxy, which answered ${status}${status === 407 ? '; check its credentials' : ''}`;
  const final = status < 500 && status !== 408 && status !== 429;
  return { fault: { kind: 'network', code: 'PROXY_REFUSED', summary }, final };
}

function explainSocket(code: string, path: string): string {
  const name = `socketPath ${JSON.stringify(path)}`;
  if (code === 'ENOENT') return `${name} does not exist`;
  if (code === 'EACCES') return `this process has no permission for ${name}`;
  return code === 'ECONNREFUSED' ? `nothing listens at ${name}` : `${name} could not be connected to`;
}

function explain(code: string): string {
  if (code === 'ECONNRESET' || code === 'EPIPE') return 'the connection was cut';
  if (code.startsWith('HPE_')) return 'the reply was not valid HTTP';
  if (code.startsWith('ERR_NOCK_')) return 'no nock mock matches the request';
  return (Object.hasOwn(unreached, code) && unreached[code]) || 'the connection failed';
}
