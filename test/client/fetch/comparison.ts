import http from 'node:http';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { clientWith, listen } from '../../support/servers.js';

/** Each client has its own values for these. */
export const ownHeaders = ['user-agent', 'accept-encoding', 'accept-language', 'sec-fetch-mode', 'connection'];

const compressors = { gzip: gzipSync, deflate: deflateSync, raw: deflateRawSync, br: brotliCompressSync };

/** A whole reply, byte for byte. */
export function raw(statusLine, headers = [], body: string | Buffer = 'text') {
  const head = [`HTTP/1.1 ${statusLine}`, 'connection: close', ...headers, '', ''].join('\r\n');
  return (_request, response) => response.socket.end(Buffer.concat([Buffer.from(head), Buffer.from(body)]));
}

export function compressed(coding, label = coding) {
  return raw('200 OK', [`content-encoding: ${label}`], compressors[coding]('text'));
}

/** Answers the first request with `first`, and the rest plainly. */
export function once(first) {
  return (request, response, count) => (count === 1 ? first : raw('200 OK'))(request, response);
}

export function redirect(status, location = '/next') {
  return once(raw(`${status} Moved`, [`location: ${location}`]));
}

export function stall(_request, response) {
  response.writeHead(200).write('start');
}

async function describeRequest(request) {
  const bytes = Buffer.concat(await request.toArray());
  const headers = { ...request.headers };
  let body: unknown = bytes.toString('latin1');
  if (/^multipart\/form-data; ?boundary=/.test(headers['content-type'])) {
    const form = await new Response(bytes, { headers: { 'content-type': headers['content-type'] } }).formData();
    body = await Promise.all(
      [...form].map(async ([name, value]) =>
        typeof value === 'string' ? [name, value] : [name, value.name, value.type, await value.text()],
      ),
    );
    headers['content-type'] = 'multipart/form-data';
    headers['content-length'] &&= 'given';
  }
  for (const name of ownHeaders) delete headers[name];
  return { method: request.method, url: request.url, headers, body, all: request.headers };
}

async function describeResponse(response) {
  const facts = ({ status, statusText, ok, url, redirected, type, headers, body }) => ({
    status,
    statusText,
    ok,
    url,
    redirected,
    type,
    headers: [...headers],
    hasBody: body !== null,
  });
  const copy = response.clone();
  const [text, copiedText] = await Promise.all([response.text(), copy.text()]);
  return { ...facts(response), text, used: response.bodyUsed, copy: { ...facts(copy), text: copiedText } };
}

/**
 * Runs a case through `client.fetch`, then through the global. `send(fetch, url)` gives a Response, or whatever else is
 * to be compared. Each result has what the server saw, and what the caller got.
 */
export async function runBoth(send, reply = raw('200 OK')) {
  let requests;
  const server = http.createServer((request, response) => {
    const record = requests;
    describeRequest(request).then(
      (described) => reply(request, response, record.push(described)),
      () => response.destroy(),
    );
  });
  const url = await listen(server);
  async function through(fetch) {
    requests = [];
    let message;
    const got = await (async () => {
      const result = await send(fetch, url);
      return result instanceof Response ? describeResponse(result) : result;
    })().catch((error) => {
      message = `${error?.message} ${error?.cause?.message}`;
      return { rejected: error?.name ?? error };
    });
    const saw = requests.map(({ method, url, headers, body }) => ({ method, url, headers, body }));
    return { saw, got, message, allHeaders: requests[0]?.all };
  }
  return { ours: await through(clientWith({ baseUrl: url, retry: false }).fetch), global: await through(fetch) };
}
