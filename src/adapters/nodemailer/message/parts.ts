import { isAscii, isUtf8 } from 'node:buffer';
import type { Message } from '../../postmark/index.js';
import { contentReader } from './content.js';
import { rawHeader, type Mail, type MimeNode } from '../mail.js';
import { invalid } from '../../invalid.js';

type Attachment = NonNullable<Message['Attachments']>[number];
type Parts = Pick<Message, 'TextBody' | 'HtmlBody' | 'Attachments'>;

const bodies = [
  { field: 'TextBody', option: 'text', type: /^text\/plain\b/i },
  { field: 'HtmlBody', option: 'html', type: /^text\/html\b/i },
] as const;
const charsetParameter = /;\s*charset="?([\w-]+)"?/i;

/** Reads the bodies and attachments, once: a retry sends the same bytes. */
export async function readParts({ data, message }: Mail, signal: AbortSignal): Promise<Parts> {
  const read = contentReader(signal);
  const leaves = leavesOf(message);
  // nodemailer holds an event twice: with its method beside the bodies, and last as a file. One attachment does both.
  const eventName = (data.icalEvent ? leaves.pop()?.filename : undefined) ?? 'invite.ics';

  const parts: Parts = {};
  const attachments: Attachment[] = [];
  for (const leaf of leaves) {
    const ContentType = rawHeader(leaf, 'content-type');
    const body = leaf.getHeader('content-disposition') ? undefined : bodies.find(({ type }) => type.test(ContentType));
    if (!body) {
      const Name = /^text\/calendar\b/i.test(ContentType)
        ? (leaf.filename ?? eventName)
        : nameOf(leaf, attachments.length);
      const Content = await read(leaf, `the attachment ${JSON.stringify(Name)}`);
      attachments.push({ Name, ContentType: typeWithCharset(leaf, Content), Content, ...placementOf(leaf) });
    } else if (parts[body.field] !== undefined) {
      throw invalid('alternatives', `Postmark carries only one ${body.option} body`);
    } else if (leaf.content) {
      const bytes = await read(leaf, body.option);
      parts[body.field] = decode(bytes, typeWithCharset(leaf, bytes), body.option);
    }
  }
  return attachments.length > 0 ? { ...parts, Attachments: attachments } : parts;
}

function leavesOf(node: MimeNode): MimeNode[] {
  return node.childNodes.length > 0 ? node.childNodes.flatMap(leavesOf) : [node];
}

/** Postmark needs a name, and forbids `.bin`. nodemailer names bytes of no known type `.bin` or `.*`. */
function nameOf(leaf: MimeNode, index: number): string {
  const ending = /^message\/rfc822\b/i.test(rawHeader(leaf, 'content-type')) ? '.eml' : '';
  const { filename = `attachment-${index + 1}${ending}` } = leaf;
  return filename.replace(/^(attachment-\d+)\.(bin|\*)$/, '$1');
}

function placementOf(leaf: MimeNode): Pick<Attachment, 'ContentID' | 'Disposition'> {
  const cid = rawHeader(leaf, 'content-id').slice(1, -1);
  // Postmark's own examples have the prefix, so callers often give it.
  if (cid) return { ContentID: `cid:${cid.replace(/^cid:/i, '')}` };
  return /^inline\b/i.test(rawHeader(leaf, 'content-disposition')) ? { Disposition: 'inline' } : {};
}

/** Text with no charset is read as ASCII. nodemailer writes a string as UTF-8, whatever charset its type names. */
function typeWithCharset(leaf: MimeNode, bytes: Buffer): string {
  const type = rawHeader(leaf, 'content-type');
  if (!/^text\//i.test(type) || isAscii(bytes) || !isUtf8(bytes)) return type;
  if (!charsetParameter.test(type)) return `${type}; charset=utf-8`;
  return typeof leaf.content === 'string' ? type.replace(charsetParameter, '; charset=utf-8') : type;
}

function decode(bytes: Buffer, contentType: string, option: string): string {
  const charset = charsetParameter.exec(contentType)?.[1] ?? 'utf-8';
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    throw invalid(option, `expected text in ${charset}`);
  }
}
