import { generate } from 'selfsigned';

/** A self-signed certificate for loopback, which is also its own authority. */
export async function certificate(name, options = {}) {
  const altNames = [
    { type: 2, value: 'localhost' },
    { type: 7, ip: '127.0.0.1' },
  ];
  const made = await generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames }],
    ...options,
  });
  return { cert: made.cert, key: made.private };
}
