import * as z from 'zod/mini';
import type { Fields } from '../../client/options/types.js';
import { parseHttpUrl } from '../../client/request/url.js';
import type { ClientOptions } from '../../index.js';
import { section } from '../../policy/options/valid-values.js';
import { validate } from '../../policy/options/validate.js';

/** The login has connections of its own, so these three are not those of the client that uses the token. */
export interface ClientCredentialsOptions extends Pick<ClientOptions, 'proxy' | 'tls' | 'publicOnly'> {
  tokenUrl: string | URL;
  clientId: string;
  clientSecret: string;
  scope?: string | readonly string[] | undefined;
  /** Further fields of the login, such as `{ audience }` or `{ resource }`. */
  form?: Fields | undefined;
  /** Where the id and the secret go. Default `'header'`: Basic auth, which RFC 6749 has every server take. */
  credentialsIn?: 'header' | 'body' | undefined;
}

const textExpected = 'expected text that is not empty';
// Secrets read from files often end in a line break, which is no part of them.
const credential = z
  .pipe(
    z.string(textExpected),
    z.transform((text) => text.replace(/\r?\n$/, '')),
  )
  .check(
    z.refine((text) => text !== '', textExpected),
    z.refine((text) => !/\p{Cs}/u.test(text), 'holds half of a surrogate pair, which has no encoding'),
  );

const schema = section({
  tokenUrl: z.union([z.string(), z.instanceof(URL)], 'expected an http or https URL'),
  clientId: credential,
  clientSecret: credential,
  scope: z.optional(z.union([z.string(), z.array(z.string())], 'expected text, or an array of text')),
  credentialsIn: z.optional(z.enum(['header', 'body'], "expected 'header' or 'body'")),
  // These are checked as the login is prepared.
  form: z.optional(z.custom<Fields>()),
  proxy: z.optional(z.custom<ClientOptions['proxy']>()),
  tls: z.optional(z.custom<ClientOptions['tls']>()),
  publicOnly: z.optional(z.custom<ClientOptions['publicOnly']>()),
});

export function checkOptions(options: unknown): ClientCredentialsOptions {
  const checked = validate(schema, options);
  return { ...checked, tokenUrl: parseHttpUrl('tokenUrl', String(checked.tokenUrl)) };
}
