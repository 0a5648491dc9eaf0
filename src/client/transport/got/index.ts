import http from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import got, { type Method, type RequestFunction } from 'got';
import type { ResponseHeaders } from '../../../policy/vocabulary.js';
import {
  addHeader,
  type Pool,
  type Route,
  type Transport,
  type Wire,
  type WireListener,
  type WireRequest,
} from '../transport.js';
import { createAgents, whenReady, type TunnelRequest } from './agents.js';

export const gotTransport: Transport = { name: 'got', createPool };

function createPool(route: Route): Pool {
  const agent = createAgents(route);
  const instance = got.extend({
    agent,
    retry: { limit: 0 },
    followRedirect: false,
    decompress: false,
    throwHttpErrors: false,
    headers: { 'user-agent': undefined },
  });
  return {
    send: (request, listener) => send(instance, request, route.tunnel && { target: request.url }, listener),
    close: () => {
      agent.http.destroy();
      agent.https.destroy();
    },
  };
}

function send(
  instance: typeof got,
  request: WireRequest,
  tunnelRequest: TunnelRequest | undefined,
  listener: WireListener,
): Wire {
  const { url, method, headers, body, forward } = request;
  // Node would send a GET's or DELETE's stream with no framing at all.
  const unmeasured = body instanceof Readable && headers['content-length'] === undefined;
  const stream = instance.stream(url, {
    method: method as Method,
    headers: unmeasured ? { ...headers, 'transfer-encoding': 'chunked' } : headers,
    body,
    allowGetBody: body !== undefined,
    request: (forward ?? tunnelRequest) && requestWith({ ...forward, tunnelRequest }),
  });
  let outgoing: http.ClientRequest | undefined;
  let incoming: http.IncomingMessage | undefined;
  let reason = '';

  stream.on('request', (started: http.ClientRequest) => {
    outgoing = started;
    // Before got, which makes up a reason phrase for an empty one.
    started.prependListener('response', ({ statusMessage = '' }) => (reason = statusMessage));
    // Node would reuse the socket unless the reply, too, said that it closes.
    if (headers.connection === 'close') started.shouldKeepAlive = false;
    // got 16 ignores a reset once the head has come, and a reply with no length would then pass for whole.
    started.on('error', (error) => {
      if (incoming?.complete === false) stream.destroy(error);
    });
    const onSent = (): void => listener.onSent();
    if (started.socket) whenReady(started.socket, onSent);
    else started.once('socket', (socket) => whenReady(socket, onSent));
  });
  stream.on('response', (response: http.IncomingMessage) => {
    incoming = response;
    const { statusCode, rawHeaders } = response;
    // Of two Retry-After lines, `headers` keeps only the first.
    const record: ResponseHeaders = {};
    for (let index = 0; index < rawHeaders.length; index += 2) {
      addHeader(record, (rawHeaders[index] as string).toLowerCase(), rawHeaders[index + 1] as string);
    }
    // Node reads the phrase as Latin-1, and `fetch` as UTF-8.
    if (/[\x80-\xff]/.test(reason)) reason = Buffer.from(reason, 'latin1').toString();
    listener.onHead(statusCode as number, record, reason);
  });
  stream.on('data', (chunk: Buffer) => listener.onData(chunk));
  stream.on('end', () => {
    // The server has answered an upload without reading it all.
    if (outgoing?.writableEnded === false) stream.destroy();
    listener.onEnd();
  });
  // got's error holds the request's headers, body and query; the system's error inside it does not.
  stream.on('error', (error: Error) => listener.onError(error.cause instanceof Error ? error.cause : error));
  if (body === undefined && method !== 'GET' && method !== 'HEAD') stream.end();

  return {
    pause: () => stream.pause(),
    resume: () => stream.resume(),
    abort: () => {
      stream.destroy();
      tunnelRequest?.cancel?.();
    },
  };
}

/** A request function that adds options which got has no name for. */
function requestWith(extra: object): RequestFunction {
  return (url, options) => (url.protocol === 'https:' ? https : http).request(url, { ...options, ...extra });
}
