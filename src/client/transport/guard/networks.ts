import { isIP } from 'node:net';

/** An address is its 128 bits. An IPv4 one is IPv4-mapped, since a socket takes both to the same place. */
export type Address = bigint;

export interface Network {
  readonly first: Address;
  /** Of 128. */
  readonly bits: number;
}

/** Node's `BlockList` could do the matching, but it is not on every runtime, and ipaddr.js is 13 kB in every bundle. */
export function readAddress(text: string): Address | undefined {
  const family = isIP(text);
  // URL spells every address as groups of hex digits.
  const url = family && URL.parse(`http://[${family === 4 ? '::ffff:' : ''}${text.split('%', 1)[0]}]`);
  if (!url) return undefined;
  const [head = [], tail = []] = url.hostname
    .slice(1, -1)
    .split('::')
    .map((part) => (part === '' ? [] : part.split(':')));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}

/** An address in its usual spelling, alone or with a prefix length. */
export function readNetwork(text: string): Network | undefined {
  const [, address = '', given] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const first = readAddress(address);
  const bits = given === undefined ? 128 : Number(given) + (isIP(address) === 4 ? 96 : 0);
  return first === undefined || bits > 128 ? undefined : { first, bits };
}

const mapped = 0xffffn;
const isV4 = (address: Address): boolean => address >> 32n === mapped;

/** An IPv6 network that is wider than the mapped range, such as `::/0`, holds no IPv4 address. */
export function holds({ first, bits }: Network, address: Address): boolean {
  return (first ^ address) >> BigInt(128 - bits) === 0n && (bits >= 96 || !isV4(address));
}

/** IANA's special-purpose ranges, multicast, and the address of Azure's platform services inside each of its machines. */
const special = `
  0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 168.63.129.16 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24
  192.31.196.0/24 192.52.193.0/24 192.88.99.0/24 192.168.0.0/16 192.175.48.0/24 198.18.0.0/15 198.51.100.0/24
  203.0.113.0/24 224.0.0.0/3 2001::/23 2001:db8::/32 2002::/16 2620:4f:8000::/48 3fff::/20`;
let specialNetworks: Network[] | undefined;

export function isPublic(address: Address): boolean {
  // On a network with no IPv4, DNS gives every IPv4 server an address under 64:ff9b::/96 (RFC 6052).
  if (address >> 32n === 0x64ff9bn << 64n) return isPublic((mapped << 32n) | (address & 0xffffffffn));
  // Of IPv6, only 2000::/3 is given out.
  if (!isV4(address) && address >> 125n !== 1n) return false;
  specialNetworks ??= special
    .trim()
    .split(/\s+/)
    .map((text) => readNetwork(text) as Network);
  return !specialNetworks.some((network) => holds(network, address));
}
