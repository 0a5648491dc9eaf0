import { isArrayBuffer, isUint8Array } from 'node:util/types';
import * as z from 'zod';
import { fields, integer, optional, text } from '../../fields/input.js';

const forbiddenTypes =
  /\.(bat|bin|chm|com|cpl|crt|exe|hlp|hta|inf|ins|isp|jse|lnk|mdb|msc|msi|msp|mst|pcd|pif|reg|scr|sct|shs|vba|vbe|vbs|wsf|wsh|wsl)$/i;

type Content = string | Uint8Array | ArrayBuffer;

function isContent(value: unknown): boolean {
  // Padding, line breaks and the URL-safe alphabet are left for Postmark to judge.
  if (typeof value === 'string') return !/[^\w+/=\s-]/.test(value);
  return isUint8Array(value) || isArrayBuffer(value);
}

export function toBase64(content: Content): string {
  if (typeof content === 'string') return content;
  if (isArrayBuffer(content)) return Buffer.from(content).toString('base64');
  return Buffer.from(content.buffer, content.byteOffset, content.byteLength).toString('base64');
}

export const attachment = fields({
  Name: text.refine((name) => !forbiddenTypes.test(name), 'Postmark forbids this file extension'),
  /** Bytes, or text that is base64 already. */
  Content: z
    .custom<Content>(isContent, 'expected bytes, or base64 text; for plain text, give Buffer.from(text)')
    .transform(toBase64),
  ContentType: text,
  ...optional({ ContentID: text, ContentLength: integer, Disposition: text }),
});
