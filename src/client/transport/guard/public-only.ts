import type { LookupFunction } from 'node:net';
import { lazily } from '../../../policy/options/lazily.js';
import { guarded } from '../../endpoints/dns/lookup.js';
import { holds, isPublic, readAddress, readNetwork, type Network } from './networks.js';
import { Refusal } from '../faults/refusal.js';

export function addressRefused(address: string): Refusal {
  return new Refusal(
    'ADDRESS_REFUSED',
    `was stopped by publicOnly: it leads to ${address}, which is not a public address`,
  );
}

/**
 * Says which addresses a call may connect to: the public ones, and those in the networks that it allows.
 * It can be made at any time, and used once `loadIpaddr` has finished.
 */
export class AddressGuard {
  readonly #allowed: () => readonly Network[];
  #id: string | undefined;

  constructor(allow: readonly string[]) {
    this.#allowed = lazily(() => allow.map(readNetwork));
  }

  /** The same for the same networks. It is part of the keys of stored replies, so its form never changes. */
  get id(): string {
    return (this.#id ??= `public:${this.#allowed().map(idOf).sort().join()}`);
  }

  permits(text: string): boolean {
    const address = readAddress(text);
    return address !== undefined && (isPublic(address) || this.#allowed().some((network) => holds(network, address)));
  }

  /** A lookup that gives only the addresses permitted, and fails if there are none. */
  screen(lookup: LookupFunction | undefined): LookupFunction {
    return guarded(lookup, (found) => {
      const permitted = found.filter((address) => this.permits(address));
      return permitted.length > 0 ? permitted : addressRefused(found[0] as string);
    });
  }
}

function idOf([first, bits]: Network): string {
  return `${BigInt(`0x${Buffer.from(first.toByteArray()).toString('hex')}`).toString(16)}/${bits}`;
}
