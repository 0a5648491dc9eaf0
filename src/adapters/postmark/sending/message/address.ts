import * as z from 'zod';

const quoted = /"(?:[^"\\]|\\.)*"/gs;

/** Anything that could end the address, or start another, would send the mail somewhere else. */
function isOneAddress(email: string): boolean {
  return /^[^\s,;<>"]*@[^\s,;<>"]+$/.test(email.replace(quoted, '')) && !/\p{Cc}/u.test(email);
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
  const bare = list.replace(quoted, '').replace(/\([^()]*\)/g, '');
  return bare.split(',').filter((part) => part.includes('@')).length;
}
