// The ways in which a server and this client can fail to agree on how to talk. Another attempt would meet the same.

const notTls = 'the server does not speak TLS on this port; check the port, or use http://';
const onlyHttp2 =
  'the server does not offer HTTP/1.1, and HTTP/2 is not supported; use an endpoint or gateway that has it';

/** Failed handshakes, by the code that Node or OpenSSL gives them. The first that fits counts. */
const handshakes: ReadonlyArray<readonly [code: RegExp, cause: string]> = [
  [/^CERT_HAS_EXPIRED/, "its certificate has expired; the server must renew it, unless this machine's clock is wrong"],
  [/^CERT_NOT_YET_VALID/, "its certificate is not valid yet; check this machine's clock"],
  [/^CERT_REVOKED/, 'its certificate has been revoked; the server must replace it'],
  [
    /^ERR_TLS_CERT_ALTNAME|^HOSTNAME_MISMATCH/,
    "its certificate is for another name; check the URL's host name, and any host header",
  ],
  [
    /^UNABLE_TO_(?:VERIFY_LEAF|GET_ISSUER)/,
    'its certificate is not trusted; the server must send its whole chain or, for a private CA, set tls.ca',
  ],
  [/SELF_SIGNED_|^CERT_UNTRUSTED/, 'its certificate is not trusted; for a private CA, set tls.ca'],
  [
    /^(?:CERT_|UNABLE_TO_|ERROR_IN_CERT_|ERR_TLS_CERT_|INVALID_(?:CA|PURPOSE)$|PATH_LENGTH_|UNSPECIFIED$)/,
    'its certificate is damaged, too weak or not meant for a server; the server must replace it',
  ],
  [/ALERT_CERTIFICATE_EXPIRED/, 'the server says that the client certificate has expired; renew tls.cert'],
  [
    /ALERT_(?:CERTIFICATE_|BAD_CERTIFICATE|UNKNOWN_CA|UNSUPPORTED_CERTIFICATE|ACCESS_DENIED)/,
    'the server wants a client certificate that it trusts; check tls.cert and tls.key',
  ],
  [/NO_APPLICATION_PROTOCOL/, onlyHttp2],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|UNKNOWN_PROTOCOL/, notTls],
  [
    /ALERT_PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL|VERSION_TOO_LOW|NO_PROTOCOLS_AVAILABLE/,
    'the server and this process share no TLS version; one of them must be upgraded',
  ],
  [/UNRECOGNIZED_NAME/, "the server has no certificate for this name; check the URL's host name, and any host header"],
  [
    /ALERT_(?:HANDSHAKE_FAILURE|INSUFFICIENT_SECURITY)/,
    'the server refused the TLS handshake: it wants a client certificate (tls.cert), or shares no cipher with this process',
  ],
  [
    /KEY_TOO_SMALL|DH_PARAM_SIZE|UNSAFE_LEGACY_RENEGOTIATION|WRONG_SIGNATURE_TYPE|LEGACY_SIGALG/,
    "the server's TLS is too old or too weak to be safe; the server must be upgraded",
  ],
];

/** How other protocols greet a request. */
const greetings: ReadonlyArray<readonly [start: RegExp, cause: string]> = [
  [/^\0\0[^]\x04\0{5}/, onlyHttp2], // eslint-disable-line no-control-regex -- A SETTINGS frame.
  [/^\x15\x03/, 'the server expects TLS on this port; use https://'], // eslint-disable-line no-control-regex -- An alert.
  [/^(?:SSH-\d|220[ -])/, 'this port serves SSH, mail or FTP, and not HTTP; check the port'],
];

/** Why a handshake that ended in `error` cannot work, unless the error may pass. */
export function handshakeMismatch({ code, message }: NodeJS.ErrnoException): string | undefined {
  // A handshake that fails under a write has OpenSSL's reason only in its message.
  const name = code === 'EPROTO' ? message.toUpperCase().replaceAll(' ', '_') : String(code);
  return handshakes.find(([pattern]) => pattern.test(name))?.[1];
}

/** What the server speaks instead, if `error` is the HTTP parser's at the greeting of another protocol. */
export function protocolMismatch(error: Error): string | undefined {
  // Node and undici each have their own name for the bytes.
  const { rawPacket, data } = error as { rawPacket?: Buffer; data?: string };
  const bytes = String(rawPacket ?? data);
  return greetings.find(([start]) => start.test(bytes))?.[1];
}
