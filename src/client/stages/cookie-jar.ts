import { ask } from '../../policy/time/cancellation.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { SendHop } from '../exchange/hop.js';
import type { CookieJar } from '../options/types.js';
import { addCookies, mergeHeaders, type HeaderMap } from '../request/headers.js';

/** A copy of `headers` with the jar's cookies for `url`. */
export async function withJarCookies(jar: CookieJar, url: URL, headers: HeaderMap): Promise<HeaderMap> {
  const cookies = await jar.getCookieString(url.href);
  return cookies ? mergeHeaders(headers, { cookie: addCookies(headers.cookie, cookies) }) : headers;
}

/** Sends the jar's cookies with each hop, and gives it those of each reply: redirects and failures too. */
export function cookies(send: SendHop): SendHop {
  const withJar = async (jar: CookieJar, ...[attempt, hop, limit]: Parameters<SendHop>): ReturnType<SendHop> => {
    const read = await ask('cookieJar', limit, () => withJarCookies(jar, hop.url, hop.headers));
    if (read.kind === 'stopped') limit.cancel(read);
    else attempt.call.noteHeaders(read.value);

    let saving: Promise<void> | undefined;
    const save = async ({ headers, url }: Reply): Promise<void> => {
      for (const cookie of headers['set-cookie'] ?? []) await jar.setCookie(cookie, url, { ignoreError: true });
    };
    // Saved as the headers arrive, since the body of a stream may never end.
    const onHead = (reply: Reply): void => void (saving = save(reply)).catch(() => undefined);
    const exchanged = await send(
      attempt,
      { ...hop, headers: read.kind === 'stopped' ? hop.headers : read.value, onHead },
      limit,
    );
    if (!exchanged.reply?.headers['set-cookie']) return exchanged;
    const saved = await ask('cookieJar', attempt.cancellation, () => saving);
    if (saved.kind === 'stopped') exchanged.interruption ??= saved;
    return exchanged;
  };
  return (attempt, hop, limit) => {
    const jar = attempt.call.settings.cookieJar;
    return jar ? withJar(jar, attempt, hop, limit) : send(attempt, hop, limit);
  };
}
