import type { Message } from '../../postmark/index.js';
import { entriesOf, rawHeader, type Mail } from '../mail.js';
import { invalid } from '../../invalid.js';

/** These are fields of Postmark's message, or describe MIME parts, which Postmark lays out itself. */
const notHeaders = /^(from|sender|reply-to|to|cc|bcc|subject|mime-version|content-(type|transfer-encoding))$/i;
/** The headers that Postmark's SMTP service reads as settings. Its API takes them as fields. */
const settings = /^x-pm-(tag|message-stream|trackopens|tracklinks|metadata-.+)$/i;
const metadataPrefix = 'x-pm-metadata-';

/** The names in the `headers` option, in the caller's own case. */
export function ownHeaderNames({ headers }: Mail['data']): string[] {
  return entriesOf(headers).flatMap((entry) =>
    typeof entry.key === 'string' && 'value' in entry ? [entry.key] : Object.keys(entry),
  );
}

/** The `Message-ID`, if the caller chose one. */
export function ownMessageId({ data, message }: Mail): string | undefined {
  if (!data.messageId && !ownHeaderNames(data).some((name) => /^message-id$/i.test(name))) return undefined;
  return `<${rawHeader(message, 'message-id').trim().replace(/^<|>$/g, '')}>`;
}

type Labels = Pick<Message, 'Headers' | 'Tag' | 'Metadata' | 'MessageStream' | 'TrackOpens' | 'TrackLinks'>;

/** The custom headers, and Postmark's settings, where an option of `sendMail` wins over a header. */
export function readLabels(mail: Mail): Labels {
  const { data, message } = mail;
  // Building the headers adds a date if there is none.
  const skipped = [message.getHeader('date') ? '' : 'date', ownMessageId(mail) ? '' : 'message-id'];
  const lines = message.buildHeaders().split(/\r\n(?![ \t])/);
  const all = lines.map((line) => {
    const colon = line.indexOf(':');
    return {
      Name: line.slice(0, colon),
      Value: line
        .slice(colon + 1)
        .replace(/[\r\n]/g, '')
        .trim(),
    };
  });
  const Headers = all.filter(
    ({ Name }) => !notHeaders.test(Name) && !settings.test(Name) && !skipped.includes(Name.toLowerCase()),
  );
  // Without this, Postmark puts in an id of its own.
  if (ownMessageId(mail) && !message.getHeader('x-pm-keepid')) Headers.push({ Name: 'X-PM-KeepID', Value: 'true' });

  const setting = (name: string): string | undefined => rawHeader(message, name) || undefined;
  // The checks of sendEmail name a value of the wrong type.
  return {
    Headers: Headers.length > 0 ? Headers : undefined,
    Tag: data.tag ?? setting('x-pm-tag'),
    MessageStream: data.messageStream ?? setting('x-pm-message-stream'),
    TrackOpens: data.trackOpens ?? readFlag(setting('x-pm-trackopens')),
    TrackLinks: data.trackLinks ?? setting('x-pm-tracklinks'),
    Metadata: readMetadata(
      mail,
      all.map(({ Name }) => Name),
    ),
  } as Labels;
}

function readFlag(value: string | undefined): boolean | undefined {
  if (value === undefined) return undefined;
  if (!/^(true|false)$/i.test(value)) throw invalid('headers.X-PM-TrackOpens', "expected 'true' or 'false'");
  return value.toLowerCase() === 'true';
}

function readMetadata({ data, message }: Mail, built: string[]): unknown {
  // nodemailer changes the case of a header's name, so the caller's own spelling comes last and wins.
  const names = new Map([...built, ...ownHeaderNames(data)].map((name) => [name.toLowerCase(), name]));
  const fields = [...names]
    .filter(([folded]) => folded.startsWith(metadataPrefix))
    .map(([, name]) => [name.slice(metadataPrefix.length), rawHeader(message, name)] as const);
  const { metadata } = data;
  if (fields.length === 0) return metadata;
  if (metadata && (typeof metadata !== 'object' || Symbol.iterator in metadata)) {
    throw invalid('metadata', 'expected an object');
  }
  return { ...Object.fromEntries(fields), ...(metadata as object) };
}
