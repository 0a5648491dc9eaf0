import { OptionsError } from '../../../index.js';
import { ownHeaderNames } from './headers.js';
import { entriesOf, type Mail } from '../mail.js';

const noMime = "Postmark's API takes no ready-made MIME";
const onlyTwoBodies = 'Postmark carries only a text and an HTML body, and a calendar event';
const onlySmtp = 'this is a setting of SMTP, which the transport does not use';

const unsupported = {
  raw: noMime,
  amp: onlyTwoBodies,
  watchHtml: onlyTwoBodies,
  dkim: "Postmark signs the mail itself, with the key of the sender's domain",
  dsn: onlySmtp,
  auth: onlySmtp,
  requireTLSExtensionEnabled: onlySmtp,
};

type Issue = OptionsError['issues'][number];

/** Names every feature of the mail that Postmark lacks. Dropping one in silence would send a different mail. */
export function refuseUnsupported(mail: Mail): void {
  const options = Object.entries(unsupported).filter(([name]) => mail.data[name]);
  const issues = [...options.map(([path, message]) => ({ path, message })), ...inParts(mail), ...inHeaders(mail)];
  const { _transforms = [], _processFuncs = [] } = mail.message;
  if (_transforms.length + _processFuncs.length > 0 && !mail.data.dkim) {
    issues.push({ path: 'plugin', message: `a stream plugin signs, encrypts or rewrites the mail, but ${noMime}` });
  }
  if (issues.length > 0) throw new OptionsError(issues);
}

function* inParts({ data }: Mail): Generator<Issue> {
  for (const option of ['text', 'html', 'icalEvent', 'alternatives', 'attachments']) {
    for (const [index, { raw, headers, contentType }] of entriesOf(data[option]).entries()) {
      const path = Array.isArray(data[option]) ? `${option}[${index}]` : option;
      const type = typeof contentType === 'string' ? contentType : '';
      if (raw) yield { path: `${path}.raw`, message: noMime };
      if (/^multipart\//i.test(type)) yield { path: `${path}.contentType`, message: noMime };
      // nodemailer itself writes these two into the headers of an event.
      const names = Object.keys(headers ?? {});
      if (names.some((name) => option !== 'icalEvent' || !/^Content-(Disposition|Transfer-Encoding)$/.test(name))) {
        yield { path: `${path}.headers`, message: 'Postmark carries no headers on a part of the mail' };
      }
      if (option === 'alternatives' && !/^text\/(plain|html|calendar)\s*(;|$)/i.test(type)) {
        yield { path: `${path}.contentType`, message: onlyTwoBodies };
      }
    }
  }
}

function* inHeaders({ data, message }: Mail): Generator<Issue> {
  const { from = [], sender = [], to = [], cc = [], bcc = [] } = message.getAddresses();
  if (from.length !== 1) yield { path: 'from', message: 'expected one address' };
  if (sender.some(({ address }) => address !== from[0]?.address)) {
    yield { path: 'sender', message: 'Postmark has no sender apart from the address in from' };
  }
  for (const name of ownHeaderNames(data).filter((each) => /^content-(type|disposition|id)$/i.test(each))) {
    yield { path: `headers.${name}`, message: 'Postmark lays out the MIME parts itself' };
  }
  if (!data.envelope) return;

  const envelope = message.getEnvelope();
  const spell = (addresses: string[]): string =>
    [...new Set(addresses.map((each) => each.toLowerCase()))].sort().join();
  if (spell(envelope.to) !== spell([...to, ...cc, ...bcc].map(({ address }) => address))) {
    yield { path: 'envelope.to', message: 'Postmark delivers to exactly those in to, cc and bcc' };
  }
  if (envelope.from && envelope.from.toLowerCase() !== from[0]?.address.toLowerCase()) {
    yield { path: 'envelope.from', message: "Postmark takes the Return-Path from the domain's settings" };
  }
}
