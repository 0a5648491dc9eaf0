import { Readable } from 'node:stream';
import { UnwritableRequest } from './faults/refusal.js';
import type { WireRequest } from './transport.js';

/**
 * Node and undici each refuse some requests that the other would write. This holds both to one rule, before a
 * connection is taken. Returns the request in a form that both write, or throws.
 */
export function asWritable(request: WireRequest): WireRequest {
  const { headers, body } = request;
  const { host, 'content-length': length } = headers;
  if (Array.isArray(host)) return asWritable(withOneValue(request, 'host'));
  if (Array.isArray(length)) return asWritable(withOneValue(request, 'content-length'));
  if (host?.startsWith('[') && !host.includes(']')) throw new UnwritableRequest('its host header is no host name');
  if (body instanceof Readable && length !== undefined && !/^\d+$/.test(length))
    throw new UnwritableRequest('its content-length header is not a whole number');
  if (headers.trailer !== undefined && !(body instanceof Readable && length === undefined))
    throw new UnwritableRequest('a trailer header needs a streamed body of unknown length');
  return request;
}

function withOneValue(request: WireRequest, name: string): WireRequest {
  const values = request.headers[name] as string[];
  if (values.length > 1) throw new UnwritableRequest(`its ${name} header has more than one value`);
  return { ...request, headers: { ...request.headers, [name]: values[0] as string } };
}
