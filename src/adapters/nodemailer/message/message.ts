import type { Message, TemplatedMessage } from '../../postmark/index.js';
import { readLabels } from './headers.js';
import { rawHeader, type Address, type Mail } from '../mail.js';
import { readParts } from './parts.js';
import { refuseUnsupported } from './refusals.js';
import { invalid } from '../../invalid.js';

/** The mail as Postmark takes it. It has a `TemplateModel` if it names a template. */
export async function toMessage(mail: Mail, signal: AbortSignal): Promise<Message | TemplatedMessage> {
  refuseUnsupported(mail);
  const Subject = rawHeader(mail.message, 'subject').replace(/[\r\n]+/g, ' ') || undefined;
  const message = { ...readAddresses(mail), ...readLabels(mail), ...(await readParts(mail, signal)) };
  const hasBody = (message.TextBody ?? message.HtmlBody) !== undefined;

  const { templateId, templateAlias, templateModel, inlineCss } = mail.data;
  if (!templateId && !templateAlias) {
    if (templateModel) throw invalid('templateModel', 'expected templateId or templateAlias with it');
    if (!hasBody) throw invalid('text', 'expected text or html, since Postmark sends no mail without a body');
    return { ...message, Subject };
  }
  if (Subject !== undefined || hasBody) {
    throw invalid(templateId ? 'templateId' : 'templateAlias', 'a template leaves no room for subject, text or html');
  }
  const template = { TemplateId: templateId, TemplateAlias: templateAlias, InlineCss: inlineCss };
  return { ...message, ...template, TemplateModel: templateModel ?? {} };
}

/** A group gives its members. As over SMTP, an address that is in several of to, cc and bcc gets one copy. */
function readAddresses({ message }: Mail): Pick<Message, 'From' | 'ReplyTo' | 'To' | 'Cc' | 'Bcc'> {
  const { from = [], 'reply-to': replyTo, to, cc, bcc } = message.getAddresses();
  const seen = new Set<string>();
  const [To, Cc, Bcc] = [to, cc, bcc].map((list) =>
    toField(list?.filter(({ address }) => !seen.has(address) && seen.add(address))),
  );
  return { From: toField(from) ?? '', ReplyTo: toField(replyTo), To, Cc, Bcc };
}

function toField(list: Address[] | undefined): Message['To'] {
  return list?.length ? list.map(({ name, address }) => ({ name, email: address })) : undefined;
}
