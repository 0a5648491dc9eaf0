import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, it } from 'vitest';
import { holds, isPublic, readAddress, readNetwork } from '#src/client/transport/guard/networks.js';

// These are pure functions of text: nothing here can connect.
const valueOf = (address) => BigInt(`0x${Buffer.from(address.toByteArray()).toString('hex')}`);
const addressOf = (value, bytes) =>
  ipaddr.fromByteArray([
    ...Buffer.from(
      BigInt.asUintN(8 * bytes, value)
        .toString(16)
        .padStart(2 * bytes, '0'),
      'hex',
    ),
  ]);

function isPublicByLibrary(address) {
  if (address.kind() === 'ipv4') return address.range() === 'unicast' && `${address}` !== '168.63.129.16';
  if (address.isIPv4MappedAddress() || address.match(ipaddr.parseCIDR('64:ff9b::/96')))
    return isPublicByLibrary(addressOf(valueOf(address), 4));
  return address.range() === 'unicast' && address.match(ipaddr.parseCIDR('2000::/3'));
}

const agrees = (address) =>
  [address.toRFC5952String?.() ?? `${address}`, address.toNormalizedString()].every(
    (text) => isPublic(readAddress(text)) === isPublicByLibrary(address),
  );

it('agrees with ipaddr.js at both edges of each range that it knows', () => {
  const ranges = [ipaddr.IPv4, ipaddr.IPv6].flatMap(({ prototype }) =>
    Object.values(prototype.SpecialRanges).flatMap((range) => (Array.isArray(range[0]) ? range : [range])),
  );
  const edges = ranges.flatMap(([first, bits]) => {
    const bytes = first.toByteArray().length;
    const size = 1n << BigInt(8 * bytes - bits);
    return [-1n, 0n, size - 1n, size].map((step) => addressOf(valueOf(first) + step, bytes));
  });
  expect(edges.length).toBeGreaterThan(150);
  expect(edges.filter((address) => !agrees(address)).map(String)).toEqual([]);
});

it('agrees with it on drawn addresses, bare, mapped and behind NAT64', () => {
  const v4 = fc
    .tuple(fc.constantFrom('', '::ffff:', '64:ff9b::', '2002::', '2606::'), fc.ipV4())
    .map((parts) => parts.join(''));
  const v6 = fc.bigInt(0n, 1n << 126n).map((value) => `${addressOf(value, 16)}`);
  fc.assert(
    fc.property(fc.oneof(v4, v6), (text) => isPublic(readAddress(text)) === isPublicByLibrary(ipaddr.parse(text))),
    { seed: 13, numRuns: 3000 },
  );
});

it.each([
  ['10.0.0.0/8', '::ffff:10.255.0.1', true],
  ['::ffff:10.0.0.0/104', '10.0.0.1', true],
  ['10.0.0.0/8', '11.0.0.0', false],
  ['0.0.0.0/0', '::1', false],
  ['::/0', '10.0.0.1', false],
  ['fe80::/10', 'fe80::1%eth0', true],
])('takes %s to hold %s: %s', (network, address, expected) => {
  expect(holds(readNetwork(network), readAddress(address))).toBe(expected);
});
