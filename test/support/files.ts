import http from 'node:http';
import { listen } from './servers.js';

/**
 * Serves a file with ranges. `plan(index, request)` gives each request's `{ content, etag, cutAfter, … }`;
 * `served.bytes` counts what was sent.
 */
export async function serveFile(plan) {
  const served = { requests: [], bytes: 0 };
  const server = http.createServer((request, response) => {
    const step = plan(served.requests.push(request.headers) - 1, request);
    const { content, etag, cutAfter, stall, ranges = true, checksIfRange = true, mostBytes = Infinity, headers } = step;
    if (step.status) return response.writeHead(step.status).end('error page');

    const asked = Number(/bytes=(\d+)-/.exec(request.headers.range ?? '')?.[1] ?? 0);
    const same = !checksIfRange || request.headers['if-range'] === (etag ?? headers?.['last-modified']);
    const start = ranges && same ? asked : 0;
    const body = content.subarray(start, start > 0 ? start + mostBytes : undefined);
    const range = start > 0 && { 'content-range': `bytes ${start}-${start + body.length - 1}/${content.length}` };
    response.writeHead(range ? 206 : 200, {
      'content-length': body.length,
      ...(etag && { etag }),
      ...range,
      ...headers,
    });
    const sent = body.subarray(0, cutAfter);
    served.bytes += sent.length;
    if (sent.length === body.length) return response.end(body);
    response.flushHeaders();
    response.write(sent, () => stall || response.socket?.end());
  });
  return Object.assign(served, { url: await listen(server) });
}
