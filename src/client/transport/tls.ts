import { createHash } from 'node:crypto';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { invalidOption } from '../../policy/errors/classes.js';

type TlsMaterial = Pick<SecureContextOptions, 'ca' | 'cert' | 'key' | 'passphrase'>;

export interface TlsIdentity {
  /** The same for the same certificates. */
  readonly id: string;
  readonly context: SecureContext;
}

export interface TlsSettings {
  readonly material: TlsMaterial;
  /** With the client certificate, for the origin that was called. */
  readonly own: TlsIdentity;
  /** Without it, for a proxy or a redirect to another origin. */
  readonly anonymous: TlsIdentity;
}

export function mergeTls(base: TlsSettings | undefined, given: TlsMaterial): TlsSettings {
  const {
    ca = base?.material.ca,
    cert = base?.material.cert,
    key = base?.material.key,
    passphrase = base?.material.passphrase,
  } = given;
  if ((cert === undefined) !== (key === undefined)) throw invalidOption('tls', 'expected cert and key together');
  const material = { ca, cert, key, passphrase };
  const own = identity(material);
  return { material, own, anonymous: cert === undefined ? own : identity({ ca }) };
}

function identity(material: TlsMaterial): TlsIdentity {
  try {
    const id = createHash('sha256')
      .update(JSON.stringify([material.ca, material.cert]))
      .digest('base64');
    return { id, context: createSecureContext(material) };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw invalidOption('tls', `cert, key and passphrase are damaged or do not belong together (${code})`);
  }
}
