import http from 'node:http';
import https from 'node:https';
import { isUint8Array } from 'node:util/types';
import { OptionsError, parseDuration, type Duration } from '../index.js';
import { listenOnLoopback } from './loopback.js';

const faults = ['reset', 'stall', 'cut-body', 'stall-body'] as const;

/**
 * - `reset`: reads the request, then resets the connection.
 * - `stall`: reads the request, and never answers.
 * - `cut-body`: sends the headers and half of the body, then closes.
 * - `stall-body`: sends the headers and half of the body, then nothing.
 */
type Fault = (typeof faults)[number];

interface ScriptedReply {
  /** Default 200. */
  status?: number;
  headers?: Record<string, string | number | string[]>;
  /** Text and bytes go as they are; anything else as JSON. */
  body?: unknown;
  /** The wait before the reply or the fault. */
  delay?: Duration;
  fault?: Fault;
}

/** What to do with one request: answer with a status, fail in a named way, or a reply in full. */
export type FaultStep = number | Fault | ScriptedReply;

export interface RecordedRequest {
  readonly method: string;
  /** The path and the query. */
  readonly url: string;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
  /** When its headers arrived, by `performance.now()`. */
  readonly at: number;
}

export interface FaultServer extends AsyncDisposable {
  readonly url: string;
  /** Every request that arrived whole, in order. */
  readonly requests: readonly RecordedRequest[];
  /** How many connections it has accepted. */
  readonly connections: number;
  /** Cuts every connection and refuses new ones, until `up`. */
  down(): Promise<void>;
  up(): Promise<void>;
  close(): Promise<void>;
}

type Script = (request: RecordedRequest, index: number) => FaultStep | PromiseLike<FaultStep>;

/**
 * Starts a real HTTP server on a free loopback port. Each request gets the next step, and the last step repeats;
 * or a function chooses the step.
 *
 * @example
 * const server = await startFaultServer([503, 'reset', { body: { ok: true } }]);
 */
export async function startFaultServer(
  steps: readonly FaultStep[] | Script,
  options: { /** Serves https, with these options of `https.createServer`. */ tls?: https.ServerOptions } = {},
): Promise<FaultServer> {
  const script = typeof steps === 'function' ? steps : scriptOf(steps);
  const requests: RecordedRequest[] = [];
  const server = options.tls ? https.createServer(options.tls) : http.createServer();
  server.on('request', (incoming: http.IncomingMessage, response: http.ServerResponse) => {
    const at = performance.now();
    const chunks: Buffer[] = [];
    incoming.on('data', (chunk: Buffer) => chunks.push(chunk));
    incoming.on('end', () => {
      const { method = '', url = '', headers } = incoming;
      const request = { method, url, headers, body: Buffer.concat(chunks), at };
      const index = requests.push(request) - 1;
      new Promise<FaultStep>((resolve) => resolve(script(request, index)))
        .then((step) => play(readStep(step, 'step'), response))
        .catch((error: unknown) => response.writeHead(500).end(`The fault server's script failed: ${String(error)}`));
    });
  });

  const loopback = await listenOnLoopback(server);
  const down = (): Promise<void> => loopback.down();
  return {
    url: `${options.tls ? 'https' : 'http'}://127.0.0.1:${loopback.port}`,
    requests,
    get connections() {
      return loopback.connections;
    },
    down,
    up: () => loopback.up(),
    close: down,
    [Symbol.asyncDispose]: down,
  };
}

function scriptOf(steps: readonly FaultStep[]): Script {
  if (!Array.isArray(steps) || steps.length === 0) {
    throw new OptionsError([{ path: 'steps', message: 'expected an array of at least one step, or a function' }]);
  }
  const replies = steps.map((step: FaultStep, index) => readStep(step, `steps[${index}]`));
  return (_request, index) => replies[Math.min(index, replies.length - 1)] as ScriptedReply;
}

function readStep(step: FaultStep, path: string): ScriptedReply {
  const reply = typeof step === 'number' ? { status: step } : typeof step === 'string' ? { fault: step } : step;
  const {
    status = 200,
    fault,
    delay = 0,
    headers,
    body,
    ...unknown
  } = (reply as ScriptedReply | undefined) ?? { status: NaN };
  const isStatus = Number.isInteger(status) && status >= 200 && status <= 999;
  if (!isStatus || (fault !== undefined && !faults.includes(fault)) || Object.keys(unknown).length > 0) {
    const message = `expected a status, one of ${faults.join(', ')}, or { status, headers, body, delay, fault }`;
    throw new OptionsError([{ path, message }]);
  }
  return { status, fault, headers, body, delay: parseDuration(delay, `${path}.delay`) };
}

function play(reply: ScriptedReply, response: http.ServerResponse): void {
  const { status = 200, headers = {}, fault, delay } = reply;
  if (delay) {
    const timer = setTimeout(() => play({ ...reply, delay: 0 }, response), Number(delay));
    return void response.once('close', () => clearTimeout(timer));
  }
  if (fault === 'stall') return;
  // A TLS socket cannot send a reset.
  if (fault === 'reset')
    return void (response.socket && 'encrypted' in response.socket
      ? response.destroy()
      : response.socket?.resetAndDestroy());

  const body = reply.body ?? (fault ? 'a body that never ends' : undefined);
  const isRaw = typeof body === 'string' || isUint8Array(body);
  const bytes = Buffer.from(isRaw ? body : (JSON.stringify(body) ?? ''));
  if (body !== undefined) {
    response.setHeader(
      'content-type',
      !isRaw ? 'application/json' : typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/octet-stream',
    );
    response.setHeader('content-length', bytes.length);
  }
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.statusCode = status;
  if (!fault) return void response.end(bytes);
  response.flushHeaders();
  response.write(bytes.subarray(0, bytes.length >> 1));
  if (fault === 'cut-body') response.socket?.end();
}
