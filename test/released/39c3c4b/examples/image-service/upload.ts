import type { IncomingMessage } from 'node:http';
import { Refusal } from './refusal.js';

/** The file in the `media` field of a multipart body. The body is held in memory, so `maxBytes` bounds all of it. */
export async function readUpload(request: IncomingMessage, maxBytes: number): Promise<{ name: string; bytes: Buffer }> {
  const tooLarge = new Refusal(413, 'too-large', `An upload can be ${maxBytes} bytes at most.`);
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge;

  // A chunked body declares no length, so the bytes are counted too. The socket stays open to carry the refusal.
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge;
    chunks.push(chunk);
  }

  const headers = { 'content-type': request.headers['content-type'] ?? '' };
  const form = await new Response(Buffer.concat(chunks), { headers }).formData().catch(() => undefined);
  const file = form?.get('media');
  if (!file || typeof file === 'string') {
    throw new Refusal(400, 'media-missing', 'Send multipart/form-data with a file in the field media.');
  }
  return { name: file.name, bytes: Buffer.from(await file.arrayBuffer()) };
}
