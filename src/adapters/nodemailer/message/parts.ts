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
      attachments.push({ Name, ContentType, Content, ...placementOf(leaf) });
    } else if (parts[body.field] !== undefined) {
      throw invalid('alternatives', `Postmark carries only one ${body.option} body`);
    } else if (leaf.content) {
      parts[body.field] = decode(await read(leaf, body.option), ContentType, body.option);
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
  if (cid) return { ContentID: `cid:${cid}` };
  return /^inline\b/i.test(rawHeader(leaf, 'content-disposition')) ? { Disposition: 'inline' } : {};
}

function decode(bytes: Buffer, contentType: string, option: string): string {
  const charset = /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1] ?? 'utf-8';
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    throw invalid(option, `expected text in ${charset}`);
  }
}
