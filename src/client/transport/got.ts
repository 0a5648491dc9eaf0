import http from 'node:http';
import https from 'node:https';
import type { Duplex } from 'node:stream';
import got, { type Method } from 'got';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import {
  addHeader,
  idleTimeout,
  type Pool,
  type Transport,
  type Wire,
  type WireListener,
  type WireRequest,
} from './transport.js';

export const gotTransport: Transport = { name: 'got', createPool };

/** Our sockets that are still connecting, each with the event that ends that. */
const connecting = new WeakMap<Duplex, 'connect' | 'secureConnect'>();

function createPool(): Pool {
  // An agent heeds a server's `Keep-Alive: timeout` only if it has a timeout of its own.
  const options = { keepAlive: true, timeout: idleTimeout };
  const agent = {
    http: watch(new http.Agent(options), 'connect'),
    https: watch(new https.Agent(options), 'secureConnect'),
  };
  const instance = got.extend({
    agent,
    retry: { limit: 0 },
    followRedirect: false,
    decompress: false,
    throwHttpErrors: false,
    headers: { 'user-agent': undefined },
  });
  return {
    send: (request, listener) => send(instance, request, listener),
    close: () => {
      agent.http.destroy();
      agent.https.destroy();
    },
  };
}

function watch<Agent extends http.Agent>(agent: Agent, ready: 'connect' | 'secureConnect'): Agent {
  const create = agent.createConnection.bind(agent);
  agent.createConnection = (options, callback) => {
    const socket = create(options, callback);
    if (socket) {
      connecting.set(socket, ready);
      socket.once(ready, () => connecting.delete(socket));
    }
    return socket;
  };
  return agent;
}

function send(instance: typeof got, { url, method, headers, body }: WireRequest, listener: WireListener): Wire {
  const stream = instance.stream(url, { method: method as Method, headers, body, allowGetBody: body !== undefined });
  let outgoing: http.ClientRequest | undefined;

  stream.on('request', (request: http.ClientRequest) => {
    outgoing = request;
    // A reused socket proves nothing, nor does a mock's: both count as sent.
    const onSocket = (socket: Duplex): void => {
      const ready = connecting.get(socket);
      if (ready) socket.prependOnceListener(ready, () => listener.onSent());
      else listener.onSent();
    };
    if (request.socket) onSocket(request.socket);
    else request.once('socket', onSocket);
  });
  stream.on('response', ({ statusCode, rawHeaders }: http.IncomingMessage) => {
    // Of two Retry-After lines, `headers` keeps only the first.
    const record: ResponseHeaders = {};
    for (let index = 0; index < rawHeaders.length; index += 2) {
      addHeader(record, (rawHeaders[index] as string).toLowerCase(), rawHeaders[index + 1] as string);
    }
    listener.onHead(statusCode as number, record);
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

  return { pause: () => stream.pause(), resume: () => stream.resume(), abort: () => stream.destroy() };
}
