// POST /upload takes an image and answers in XML. GET /images/NAME serves it, with its count in X-View-Count.
// In public it also needs TLS in front of it, and limits on how much and how often each user uploads.
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { openGallery } from './gallery.js';
import { createVerifier } from './oauth-echo.js';
import { Refusal } from './refusal.js';
import { readUpload } from './upload.js';

export interface ImageServiceOptions {
  /** The provider's endpoint for verifying credentials. */
  verifyUrl: string;
  /** Where the images are kept. It should hold nothing else. */
  folder: string;
  /** Default 5 MB. */
  maxUploadBytes?: number;
  /** On loopback. Default: a free one. */
  port?: number;
  /** What links to images start with. Default: the address listened on. The Host header is never trusted for it. */
  publicUrl?: string;
}

interface Answer {
  status: number;
  headers: http.OutgoingHttpHeaders;
  body: Buffer;
}

export async function startImageService(options: ImageServiceOptions): Promise<{ url: string } & AsyncDisposable> {
  const { verifyUrl, folder, maxUploadBytes = 5_000_000, port = 0, publicUrl } = options;
  const gallery = await openGallery(folder);
  const verifier = createVerifier(verifyUrl);
  const server = http.createServer({ requestTimeout: 60_000 }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  async function route(request: http.IncomingMessage): Promise<Answer> {
    const { method } = request;
    const [path = ''] = (request.url ?? '').split('?');
    if (method === 'POST' && path === '/upload') {
      // The uploader is checked first, so a stranger's body is never held in memory.
      const user = await verifier.identify(request.headers);
      const file = await readUpload(request, maxUploadBytes);
      const location = `${publicUrl ?? url}/images/${await gallery.add(file.bytes)}`;
      return xml(201, 'image', { url: location, user, filename: file.name }, { location });
    }
    if ((method === 'GET' || method === 'HEAD') && path.startsWith('/images/')) {
      const { type, bytes, views } = await gallery.read(path.slice('/images/'.length), { isView: method === 'GET' });
      return { status: 200, headers: { 'content-type': type, 'x-view-count': views }, body: bytes };
    }
    throw new Refusal(404, 'not-found', 'Use POST /upload or GET /images/NAME.');
  }

  server.on('request', async (request, response) => {
    const { status, headers, body } = await route(request).catch((error: unknown) => {
      if (error instanceof Refusal) return refuse(error);
      // An uploader who hangs up is no fault of the service.
      if (error !== request.errored) console.error(error);
      return refuse(new Refusal(500, 'internal', 'The service failed.'));
    });
    // Discards what is left of a refused upload, within requestTimeout. Hanging up could lose the answer.
    request.resume();
    response.writeHead(status, {
      ...headers,
      'content-length': body.length,
      // A file that only starts like an image must not run as a page.
      'x-content-type-options': 'nosniff',
      'content-security-policy': "default-src 'none'; sandbox",
      // A view that a cache served would not be counted.
      'cache-control': 'no-cache',
    });
    response.end(body);
  });

  return {
    url,
    async [Symbol.asyncDispose]() {
      server.close().closeAllConnections();
      await verifier.close();
    },
  };
}

function refuse({ status, code, message }: Refusal): Answer {
  return xml(status, 'error', { code, message }, status === 401 ? { 'www-authenticate': 'OAuth' } : {});
}

function xml(status: number, root: string, fields: Record<string, string>, headers: http.OutgoingHttpHeaders): Answer {
  const elements = Object.entries(fields).map(([name, text]) => `<${name}>${escapeXml(text)}</${name}>`);
  const body = Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>\n<${root}>${elements.join('')}</${root}>\n`);
  return { status, headers: { ...headers, 'content-type': 'application/xml; charset=utf-8' }, body };
}

/** XML cannot hold most control characters, even escaped, so those are replaced. */
function escapeXml(text: string): string {
  return text
    .replace(/[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD')
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
