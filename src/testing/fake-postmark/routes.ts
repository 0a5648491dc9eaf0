import type { RecordedRequest } from '../fault-server.js';
import { refusal, type Answer } from './answer.js';
import { bulkStatus, sendBulk } from './bulk.js';
import type { Mailbox } from './mailbox.js';
import { details, overview, search } from './reports.js';

const testToken = 'POSTMARK_API_TEST';
const sends = new Map([
  ['/email', { batch: false, templated: false }],
  ['/email/withtemplate', { batch: false, templated: true }],
  ['/email/batch', { batch: true, templated: false }],
  ['/email/batchwithtemplates', { batch: true, templated: true }],
  ['/email/bulk', { batch: true, templated: false, bulk: true }],
]);

export function route(request: RecordedRequest, mailbox: Mailbox, serverToken: string | undefined): Answer {
  const token = request.headers['x-postmark-server-token'];
  const dryRun = token === testToken;
  if (!token || (token !== (serverToken ?? token) && !dryRun)) return refusal(401, 10, 'Bad or missing server token.');

  const url = new URL(request.url, 'http://127.0.0.1');
  const path = url.pathname.toLowerCase();
  const kind = sends.get(path);
  if (request.method === 'POST' && kind) return send(request.body, mailbox, { ...kind, dryRun });
  if (dryRun) return refusal(403, 10, 'The test token can only send.');
  if (request.method === 'GET') {
    const query = new Map([...url.searchParams].map(([name, value]) => [name.toLowerCase(), value]));
    const messageId = /^\/messages\/outbound\/([^/]+)\/details$/.exec(path)?.[1];
    if (messageId) return details(mailbox, messageId);
    const bulkId = /^\/email\/bulk\/([^/]+)$/.exec(path)?.[1];
    if (bulkId) return bulkStatus(mailbox, bulkId);
    if (path === '/server')
      return { status: 200, body: { ID: 1, Name: 'Fake', DeliveryType: 'Live', TrackLinks: 'None' } };
    if (path === '/messages/outbound') return search(mailbox, query);
    if (path === '/stats/outbound') return overview(mailbox, query);
  }
  return { status: 501, body: { Message: `The fake does not cover ${request.method} ${url.pathname}.` } };
}

function send(
  bytes: Buffer,
  mailbox: Mailbox,
  kind: { batch: boolean; templated: boolean; bulk?: boolean; dryRun: boolean },
): Answer {
  if (bytes.length > (kind.batch ? 50 : 10) * 2 ** 20) return { status: 413, body: { Message: 'Too large.' } };
  let posted: unknown;
  try {
    posted = JSON.parse(bytes.toString());
  } catch {
    return refusal(422, 402, 'The body is not JSON.');
  }
  if (kind.bulk) return sendBulk(mailbox, posted, kind.dryRun);
  if (!kind.batch) {
    const receipt = mailbox.accept(posted, kind);
    return receipt.ErrorCode === 0 ? { status: 200, body: receipt } : refusal(422, receipt.ErrorCode, receipt.Message);
  }
  const messages = kind.templated ? (posted as { Messages?: unknown } | null)?.Messages : posted;
  if (!Array.isArray(messages)) return refusal(422, 403, 'A batch needs a list of messages.');
  if (messages.length > 500) return refusal(422, 410, 'A batch holds at most 500 messages.');
  return { status: 200, body: messages.map((message) => mailbox.accept(message, kind)) };
}
