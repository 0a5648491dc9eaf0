import type { CallRequest, RequestSummary } from '../vocabulary.js';

// What a request held, which a server can echo.

type Headers = CallRequest['headers'];

/** A call, as far as it tells what was sent. */
export interface Sender {
  readonly request: CallRequest | undefined;
  readonly summary: RequestSummary | undefined;
  /** The headers that callbacks gave its latest attempts, which `request` does not show. */
  readonly attemptHeaders?: readonly Headers[];
}

/** Servers make their ids from these, and none is a credential. */
const tracing = /request-?id|correlation|trace|^b3$/;
const longestBodyRead = 100_000;

/** Each header's value, whole and in its parts, with a basic login decoded. */
export function valuesOf(headers: Headers): string[] {
  return Object.entries(headers).flatMap(([name, value]) => {
    if (tracing.test(name)) return [];
    const text = String(value);
    const login = /^basic /i.test(text) ? Buffer.from(text.slice(6), 'base64').toString() : '';
    return [text, login, login.slice(login.indexOf(':') + 1), ...`${text} ${login}`.split(/[\s;,=:"]+/)];
  });
}

/** The query's values, and the parts of the path that errors do not show. */
export function unshownIn(url: string, shown = ''): string[] {
  const [path = '', ...query] = url.split('?');
  return [...path.split('/').filter((part) => !shown.includes(part)), ...formValues(query.join('?'))];
}

function formValues(form: string): string[] {
  return form.split('&').map((pair) => pair.slice(pair.indexOf('=') + 1));
}

export function startOf(body: CallRequest['body']): string {
  const start = body?.slice(0, longestBodyRead) ?? '';
  return typeof start === 'string' ? start : Buffer.from(start).toString();
}

/** Its values if it is a form, and its strings but for the keys if it is JSON. */
export function valuesIn(body: CallRequest['body']): string[] {
  const text = startOf(body);
  return [...formValues(text), ...text.split('"').filter((_part, at, parts) => parts[at + 1]?.[0] !== ':')];
}
