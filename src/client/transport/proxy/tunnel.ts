import http from 'node:http';
import https from 'node:https';
import type { LookupFunction, Socket } from 'node:net';
import { guarded } from '../../endpoints/dns/lookup.js';
import { ignoringEnvProxy, maxHeaderBytes, type Tunnel } from '../transport.js';
import { bareHost, portOf, ProxyError, serverName } from './choice.js';

/**
 * Asks a proxy to CONNECT to `target`, and returns a function that gives up. Both transports use this, because the
 * proxy agents on offer cannot be cancelled while they wait, or pass the proxy's refusal off as the server's reply.
 */
export function openTunnel(
  { proxy, secureContext }: Tunnel,
  lookup: LookupFunction | undefined,
  target: URL,
  done: (result: Socket | ProxyError) => void,
): () => void {
  const authority = `${target.hostname}:${portOf(target)}`;
  const options = {
    host: bareHost(proxy.url),
    port: portOf(proxy.url),
    servername: serverName(proxy.url),
    secureContext,
    lookup: lookup && guarded(lookup),
    // Node gives up each address but the last after 250 ms, which a distant proxy can exceed.
    autoSelectFamilyAttemptTimeout: 2000,
    maxHeaderSize: maxHeaderBytes,
    protocol: proxy.url.protocol,
    agent: new (proxy.url.protocol === 'https:' ? https : http).Agent(ignoringEnvProxy),
    method: 'CONNECT',
    path: authority,
    headers: {
      host: authority,
      connection: 'keep-alive',
      ...(proxy.authorization && { 'proxy-authorization': proxy.authorization }),
    },
  };
  // Not `http.request`, which instrumentation patches: it would count the tunnel as one more request.
  const request = new http.ClientRequest(options);
  request.on('error', (error) => done(new ProxyError(error)));
  request.on('connect', ({ statusCode = 0 }, socket) => {
    if (statusCode >= 200 && statusCode < 300) return done(socket);
    socket.destroy();
    done(new ProxyError(statusCode));
  });
  request.end();
  return () => void request.destroy();
}
