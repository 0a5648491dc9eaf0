import type { LookupFunction } from 'node:net';
import { guarded } from '../../endpoints/lookup.js';
import { holds, isPublic, readAddress, readNetwork, type Network } from './networks.js';
import { Refusal } from '../refusal.js';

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

  /** Each of `allow` must be one that `readNetwork` reads. */
  constructor(allow: readonly string[]) {
    this.#allowed = allow.map((text) => readNetwork(text) as Network);
    this.id = `public:${this.#allowed
      .map(({ first, bits }) => `${first.toString(16)}/${bits}`)
      .sort()
      .join()}`;
  }

  permits(text: string): boolean {
    const address = readAddress(text);
    return address !== undefined && (isPublic(address) || this.#allowed.some((network) => holds(network, address)));
  }

  /** A lookup that gives only the addresses permitted, and fails if there are none. */
  screen(lookup: LookupFunction | undefined): LookupFunction {
    return guarded(lookup, (found) => {
      const permitted = found.filter((address) => this.permits(address));
      return permitted.length > 0 ? permitted : addressRefused(found[0] as string);
    });
  }
}
