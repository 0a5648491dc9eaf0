import { isIP } from 'node:net';
import type Ipaddr from 'ipaddr.js';

/** An IPv4 address is held as IPv4-mapped, since a socket takes both forms to the same place. */
export type Address = Ipaddr.IPv6;
/** The prefix length is out of 128. */
export type Network = [first: Address, bits: number];

let ipaddr: typeof Ipaddr;

/** Must finish before an address or a network is read. Returns a promise only until the library has loaded. */
export function loadIpaddr(): Promise<unknown> | undefined {
  return ipaddr ? undefined : import('ipaddr.js').then((loaded) => (ipaddr = loaded.default));
}

export function readAddress(text: string): Address | undefined {
  const family = isIP(text);
  // URL writes it in hex first. ipaddr.js would take `::8.8.8.8` for IPv4-mapped, which a socket does not.
  const url = family && URL.parse(`http://[${family === 4 ? '::ffff:' : ''}${text.split('%', 1)[0]}]`);
  return url ? ipaddr.IPv6.parse(url.hostname.slice(1, -1)) : undefined;
}

/** Splits an address, alone or with a prefix length. It needs no library, so that options can be checked at once. */
export function splitNetwork(text: string): { address: string; bits: number } | undefined {
  const [, address = '', given] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const bits = given === undefined ? 128 : Number(given) + (isIP(address) === 4 ? 96 : 0);
  return isIP(address) && bits <= 128 ? { address, bits } : undefined;
}

/** `text` must be one that `splitNetwork` accepts. */
export function readNetwork(text: string): Network {
  const { address, bits } = splitNetwork(text)!;
  return [readAddress(address)!, bits];
}

/** An IPv6 network that is wider than the mapped range, such as `::/0`, holds no IPv4 address. */
export function holds([first, bits]: Network, address: Address): boolean {
  return address.match(first, bits) && (bits >= 96 || !address.isIPv4MappedAddress());
}

export function isPublic(address: Address): boolean {
  // On a network with no IPv4, DNS gives every IPv4 server an address under 64:ff9b::/96 (RFC 6052).
  if (address.isIPv4MappedAddress() || address.match(ipaddr.IPv6.parseCIDR('64:ff9b::/96'))) {
    const inner = new ipaddr.IPv4(address.toByteArray().slice(12));
    // Azure serves each of its machines at an address that is otherwise public.
    return inner.range() === 'unicast' && inner.toString() !== '168.63.129.16';
  }
  // Of IPv6, only 2000::/3 is given out.
  return address.range() === 'unicast' && address.match(ipaddr.IPv6.parseCIDR('2000::/3'));
}
