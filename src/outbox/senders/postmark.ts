import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { check } from '../../adapters/postmark/fields/validate.js';
import type { Message, Postmark, SendResult, TemplatedMessage } from '../../adapters/postmark/index.js';
import { toBase64 } from '../../adapters/postmark/sending/message/attachment.js';
import { resembles, prepareSend } from '../../adapters/postmark/sending/message/pending-send.js';
import { plainMessage, templatedMessage, type Checked } from '../../adapters/postmark/sending/message/message.js';
import { longestValue, readField, sendIdKey } from '../../adapters/postmark/sending/message/metadata.js';
import { hasMethods } from '../../client/request/sources/recognize.js';
import { invalidOption } from '../../policy/errors/classes.js';
import { toStorable } from '../options.js';
import type { Sender } from '../types.js';

type Mail = Message | TemplatedMessage;

/**
 * Sends a message, or one with a template. The item's id goes into its metadata, so that any process can settle an
 * unknown one later by Postmark's search.
 */
export function postmarkSender(
  postmark: Pick<Postmark, 'sendEmail' | 'sendEmailWithTemplate' | 'findSent'>,
): Sender<Mail> {
  if (!hasMethods(postmark, 'findSent')) throw invalidOption('postmark', 'expected what createPostmark gives');
  const sender: Sender<Mail> = {
    send(mail, { id, signal }) {
      // Whatever the client's settings are, the mail is tagged, and only the outbox decides on sending it again.
      const options = { sendId: sendIdOf(checked(mail), id), signal, confirm: true, onUnknown: 'fail' } as const;
      return isTemplated(mail) ? postmark.sendEmailWithTemplate(mail, options) : postmark.sendEmail(mail, options);
    },
    result: ({ MessageID }: SendResult) => ({ MessageID }),
    async find(mail, { id, signal }) {
      const message = checked(mail);
      const send = prepareSend(message, 'message', { tag: true, sendId: sendIdOf(message, id) });
      if (send.sendId === undefined) return false;
      const found = await postmark.findSent(send.sendId, { messagestream: send.stream, signal });
      // The same id may have been used for an earlier mail.
      return found !== undefined && resembles(send, found);
    },
  };
  return Object.assign(sender, { [toStorable]: withTextAttachments });
}

function isTemplated(mail: Mail): mail is TemplatedMessage {
  return Object.entries(Object(mail) as object).some(([name, value]) => /^Template(?:Id|Alias)$/i.test(name) && value);
}

function checked(mail: Mail): Checked {
  return isTemplated(mail) ? check(templatedMessage, mail, 'message') : check(plainMessage, mail, 'message');
}

function sendIdOf({ Metadata }: Checked, id: string): string {
  const fits = id.length <= longestValue && /^[!-~]+$/.test(id);
  return readField(Metadata, sendIdKey) || (fits ? id : createHash('sha256').update(id).digest('hex'));
}

function withTextAttachments(mail: unknown): unknown {
  const { Attachments } = Object(mail) as { Attachments?: unknown };
  if (!Array.isArray(Attachments)) return mail;
  const asText = (attachment: unknown): unknown => {
    const { Content } = Object(attachment) as { Content?: unknown };
    if (!types.isUint8Array(Content) && !types.isArrayBuffer(Content)) return attachment;
    return { ...(attachment as object), Content: toBase64(Content) };
  };
  return { ...(mail as object), Attachments: Attachments.map(asText) };
}
