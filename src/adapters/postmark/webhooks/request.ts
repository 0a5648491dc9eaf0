import { Readable } from 'node:stream';
import { isUint8Array } from 'node:util/types';
import { WebhookError } from './error.js';

interface WebRequest {
  readonly method: string;
  readonly headers: { get(name: string): string | null };
  readonly body: unknown;
  readonly bodyUsed: boolean;
}

interface NodeRequest {
  readonly method?: string | undefined;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Where a framework has left the body, if it has read it. */
  readonly body?: unknown;
  readonly rawBody?: unknown;
}

/** A web `Request`, or the request of node:http or of a framework such as Express. */
export type WebhookRequest = WebRequest | NodeRequest;

function isWeb(request: WebhookRequest): request is WebRequest {
  return typeof request.headers.get === 'function';
}

export function headerOf(request: WebhookRequest, name: string): string {
  return String((isWeb(request) ? request.headers.get(name) : request.headers[name]) ?? '');
}

/** The body as text, or as the value that a framework has parsed it into. */
export async function readBody(request: WebhookRequest, limit: number): Promise<unknown> {
  if (Number(headerOf(request, 'content-length')) > limit) throw tooLarge(limit);
  if (isWeb(request)) {
    if (request.bodyUsed) throw alreadyRead();
    return collect((request.body ?? []) as AsyncIterable<Uint8Array>, limit);
  }
  // `body` alone does not tell: Express 4 sets it to {} even when it leaves the stream unread.
  if (request instanceof Readable && !request.readableDidRead && !request.readableEnded) {
    try {
      // Destroying the request would take the socket with it, and with that the answer.
      return (await collect(request.iterator({ destroyOnReturn: false }), limit)) || (request.body ?? '');
    } finally {
      request.resume();
    }
  }
  // The bytes come first, since parsing them may have rounded an id.
  const body = request.rawBody ?? request.body;
  if (body === undefined) throw alreadyRead();
  return typeof body === 'string' || isUint8Array(body) ? collect([body], limit) : body;
}

type Chunk = Uint8Array | string;

async function collect(source: AsyncIterable<Chunk> | Iterable<Chunk>, limit: number): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of source) {
      size += Buffer.byteLength(chunk);
      if (size > limit) break;
      chunks.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
    }
  } catch {
    throw new WebhookError("The webhook's body broke off before its end.", 'WEBHOOK_INVALID');
  }
  if (size > limit) throw tooLarge(limit);
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function tooLarge(limit: number): WebhookError {
  return new WebhookError(`The webhook's body is over maxBodyBytes, which is ${limit}.`, 'WEBHOOK_TOO_LARGE');
}

function alreadyRead(): WebhookError {
  const message = "The webhook's body has been read already. Call readWebhook first, or give it { headers, body }.";
  return new WebhookError(message, 'WEBHOOK_BODY_USED');
}
