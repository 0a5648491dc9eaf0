import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { guarded } from '../places/lookup.js';
import { Refusal } from './refusal.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Network = [Address, number];

export function addressRefused(address: string): Refusal {
  return new Refusal(
    'ADDRESS_REFUSED',
    `was stopped by publicOnly: it leads to ${address}, which is not a public address`,
  );
}

/** Says which addresses a call may connect to: the public ones, and those in the networks that it allows. */
export class AddressGuard {
  /** The same for the same networks. */
  readonly id: string;
  readonly #allowed: readonly Network[];

  /** Each of `allow` must pass `isNetwork`. */
  constructor(allow: readonly string[]) {
    this.#allowed = allow.map(readNetwork);
    this.id = `public:${this.#allowed
      .map(([address, bits]) => `${address.toString()}/${bits}`)
      .sort()
      .join()}`;
  }

  permits(text: string): boolean {
    const address = readAddress(text);
    if (!address) return false;
    const holds = (network: Network): boolean => network[0].kind() === address.kind() && address.match(network);
    return isPublic(address) || this.#allowed.some(holds);
  }

  /** A lookup that gives only the addresses permitted, and fails if there are none. */
  screen(lookup: LookupFunction | undefined): LookupFunction {
    return guarded(lookup, (found) => {
      const permitted = found.filter((address) => this.permits(address));
      return permitted.length > 0 ? permitted : addressRefused(found[0] as string);
    });
  }
}

/** An address in its usual spelling, alone or with a prefix length. */
export function isNetwork(text: string): boolean {
  const [, address = '', bits = '0'] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

function readNetwork(text: string): Network {
  const [first = '', given] = text.split('/');
  const address = readAddress(first) as Address;
  if (isIP(first) === 4) return [address, Number(given ?? 32)];
  const bits = Number(given ?? 128);
  if (address instanceof ipaddr.IPv6) return [address, bits];
  return bits >= 96 ? [address, bits - 96] : [address.toIPv4MappedAddress(), bits];
}

/** An IPv4-mapped address is read as the IPv4 one, which is where a socket takes it. */
function readAddress(text: string): Address | undefined {
  if (isIP(text) === 4) return ipaddr.IPv4.parse(text);
  // ipaddr.js would take `::1.2.3.4` for a mapped address, so URL spells it in hex first.
  const hex = isIP(text) === 6 ? URL.parse(`http://[${text.split('%', 1)[0]}]`)?.hostname.slice(1, -1) : undefined;
  return hex === undefined ? undefined : ipaddr.process(hex);
}

/** Azure's platform services answer here, inside each of its machines. */
const azureHost = '168.63.129.16';

function isPublic(address: Address): boolean {
  if (address instanceof ipaddr.IPv4) return address.range() === 'unicast' && address.toString() !== azureHost;
  // On a network with no IPv4, DNS gives every IPv4 server an address under this prefix (RFC 6052).
  if (address.match(ipaddr.parseCIDR('64:ff9b::/96')))
    return isPublic(new ipaddr.IPv4(address.toByteArray().slice(12)));
  return address.range() === 'unicast' && address.match(ipaddr.parseCIDR('2000::/3'));
}
