import * as z from 'zod';

/** A local part of 64 characters, and a domain of 255 (RFC 5321). */
const longestAddress = 320;
/** A quoted local part, a plain comment, or an IP address. */
const enclosed = /"(?:[^"\\]|\\.)*"|\([\w.+-]*\)|\[[\w:.]*\]/gs;

/** Anything that could end the address, start another or swallow the next would send the mail somewhere else. */
function isOneAddress(email: string): boolean {
  if (email.length > longestAddress || /\p{Cc}/u.test(email)) return false;
  const bare = email.replace(enclosed, (text) => (text.startsWith('[') ? 'ip' : ''));
  return /@./.test(bare) && !/[\s,;:<>()"\\]/.test(bare);
}

const mailbox = z.object({
  name: z.string().nullish(),
  email: z.string().trim().refine(isOneAddress, 'expected one address, with no name, comma or line break'),
});
const one = z.union([z.string(), mailbox]);

function format(address: z.output<typeof one>): string {
  if (typeof address === 'string') return address;
  // No quoting can carry a line break through a mail header.
  const name = address.name?.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').trim();
  return name ? `"${name.replace(/["\\]/g, '\\$&')}" <${address.email}>` : address.email;
}

/** Becomes the comma-separated text that Postmark takes. Text is sent as it is. */
export const addresses = z
  .union([z.string(), mailbox, z.array(one).readonly()], 'expected text, { name, email }, or an array of those')
  .transform((given) => [given].flat().map(format).filter(Boolean).join(', '));

/** Counts low when in doubt, so that no list that Postmark would take is refused. */
export function countAddresses(list: string | null | undefined): number {
  // A field that failed its own check is still as it was given.
  if (typeof list !== 'string') return 0;
  const bare = list
    .replace(/\\./gs, '')
    .replace(/"[^"]*"?/g, '')
    .replace(/\([^()]*\)/g, '');
  return bare.split(',').filter((part) => part.includes('@')).length;
}
