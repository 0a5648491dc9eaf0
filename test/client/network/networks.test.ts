import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { describe, expect, it } from 'vitest';
import { holds, isPublic, loadIpaddr, readAddress, readNetwork } from '#src/client/transport/guard/networks.js';
import { AddressGuard } from '#src/client/transport/guard/public-only.js';

await loadIpaddr();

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

describe('which addresses are public', () => {
  const guard = new AddressGuard([]);

  it.each([
    ...['0.0.0.0', '0.1.2.3', '10.0.0.1', '100.100.100.200', '127.9.9.9', '169.254.169.254', '172.31.0.1'],
    ...['192.0.0.192', '192.168.0.1', '198.18.0.1', '224.0.0.1', '240.0.0.1', '255.255.255.255', '168.63.129.16'],
    ...['::', '::1', 'fe80::1', 'fe80::1%eth0', 'fd00:ec2::254', 'fec0::1', 'ff02::1', '2001:db8::1', '4000::1'],
    ...['::ffff:10.0.0.1', '::FFFF:a9fe:a9fe', '::10.0.0.1', '::8.8.8.8', '::a00:1', '::ffff:0:a00:1'],
    ...['64:ff9b::a00:1', '64:ff9b::127.0.0.1', '64:ff9b:1::808:808', '2002:a00:1::', '2001:0:a00:1::'],
    ...['', 'example.com', '010.8.8.8', '134744072'],
  ])('refuses %s', (address) => expect(guard.permits(address)).toBe(false));

  it.each(['8.8.8.8', '172.32.0.1', '2606:4700::1111', '::ffff:8.8.8.8', '64:ff9b::808:808'])('permits %s', (address) =>
    expect(guard.permits(address)).toBe(true),
  );

  it('allows a network in the spellings that reach it, and in no other', () => {
    const allowing = new AddressGuard(['10.1.0.0/16', 'fd00::/8', '192.168.0.7', '::ffff:172.16.0.0/112']);
    const permitted = ['10.1.2.3', '::ffff:10.1.2.3', 'fd12::1', '192.168.0.7', '172.16.9.9'];
    const others = ['10.2.0.1', '::10.1.2.3', '64:ff9b::10.1.2.3', 'fc00::1', '192.168.0.8', '172.17.0.1'];
    expect([...permitted, ...others].filter((address) => allowing.permits(address))).toEqual(permitted);
  });
});

it('names a list of networks as the keys of stored replies do', () => {
  expect(new AddressGuard(['fd00::/8', '10.1.0.0/16', '::1']).id).toBe(
    'public:1/128,fd000000000000000000000000000000/8,ffff0a010000/112',
  );
});
