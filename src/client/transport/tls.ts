import { createHash } from 'node:crypto';
import tls, { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { invalidOption } from '../../policy/errors/classes.js';

type TlsMaterial = Pick<SecureContextOptions, 'ca' | 'cert' | 'key' | 'passphrase'> & { pfx?: Buffer | undefined };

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

/** A client certificate in one form replaces an earlier layer's in the other. */
export function mergeTls(base: TlsSettings | undefined, given: TlsMaterial): TlsSettings {
  const givesPem = (given.cert ?? given.key) !== undefined;
  if (givesPem && given.pfx) throw invalidOption('tls', 'expected either pfx, or cert and key');
  const earlier = base?.material ?? {};
  const { ca = earlier.ca, passphrase = earlier.passphrase, pfx = givesPem ? undefined : earlier.pfx } = given;
  const { cert = earlier.cert, key = earlier.key } = given;
  if ((cert === undefined) !== (key === undefined)) throw invalidOption('tls', 'expected cert and key together');
  const material = pfx ? { ca, pfx, passphrase } : { ca, cert, key, passphrase };
  const own = identity(material);
  return { material, own, anonymous: (pfx ?? cert) === undefined ? own : identity({ ca }) };
}

/** Bun 1.2 calls a trusted certificate authorized whatever name it has. A resumed session shows none. */
export function checkName(socket: tls.TLSSocket, name: string): Error | undefined {
  const certificate = socket.authorized ? (socket.getPeerCertificate() as tls.PeerCertificate | null) : null;
  return certificate?.raw ? tls.checkServerIdentity(name, certificate) : undefined;
}

function identity(material: TlsMaterial): TlsIdentity {
  try {
    const id = createHash('sha256')
      .update(JSON.stringify([material.ca, material.cert]))
      .update(material.pfx ?? '')
      .digest('base64');
    return { id, context: createSecureContext(material) };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (material.pfx) throw invalidOption('tls.pfx', pfxProblem(code, material.passphrase));
    throw invalidOption('tls', `cert, key and passphrase are damaged or do not belong together (${code})`);
  }
}

function pfxProblem(code: string | undefined, passphrase: string | undefined): string {
  if (code === 'ERR_CRYPTO_UNSUPPORTED_OPERATION' || code === 'ERR_OSSL_EVP_UNSUPPORTED')
    return 'uses a cipher that is no longer supported, such as RC2; export it again with AES';
  const cause = passphrase === undefined ? 'it needs tls.passphrase' : 'tls.passphrase is wrong';
  return `could not be opened: ${cause}, or it is damaged or is no PKCS#12 file with a key`;
}
