import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, listen, scratch } from '../../support/servers.js';

const [own, ann, bob] = await Promise.all(['server', 'ann', 'bob'].map(certificate));
const passphrase = 'MARKER';
const asking = { ...own, requestCert: true, rejectUnauthorized: false };
const nameOn = (socket) => socket.getPeerCertificate().subject?.CN ?? 'nobody';

function pfxOf({ cert, key }) {
  const file = join(scratch(), 'both.pem');
  writeFileSync(file, `${key}\n${cert}`);
  return execFileSync('openssl', ['pkcs12', '-export', '-in', file, '-passout', `pass:${passphrase}`]);
}

function startServer(location?) {
  const server = https.createServer(asking, ({ url, socket }, response) => {
    if (url === '/away') response.writeHead(302, { location }).end();
    else response.setHeader('content-type', 'text/plain').end(nameOn(socket));
  });
  return listen(server, 'https');
}

it('gives each certificate its own connections and stored replies, and shows none to another origin', async () => {
  const nobody = clientWith({
    baseUrl: await startServer(await startServer()),
    tls: { ca: own.cert },
    cache: { ttl: '1h' },
  });
  const client = nobody.extend({ tls: { pfx: pfxOf(ann), passphrase } });
  const calls = [
    () => client.get('/'),
    () => client.get('/', { tls: { pfx: new Uint8Array(pfxOf(bob)) } }),
    () => nobody.get('/'),
    () => client.get('/away'),
    () => client.get('/', { tls: bob }),
    () => nobody.extend({ tls: bob }).get('/', { tls: { pfx: pfxOf(ann), passphrase } }),
  ];
  const names = [];
  for (const call of calls) names.push((await call()).body);
  expect(names).toEqual(['ann', 'bob', 'nobody', 'nobody', 'bob', 'ann']);
});

it('shows it through a proxy, and not to the proxy', async () => {
  let shown;
  const proxy = https.createServer(asking).on('connect', ({ url }, socket) => {
    shown = nameOn(socket);
    const target = net.connect(Number(url.split(':')[1]), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const each of [socket, target]) each.on('error', () => {});
    socket.pipe(target).pipe(socket);
  });
  const client = clientWith({
    proxy: await listen(proxy, 'https'),
    tls: { ca: own.cert, pfx: pfxOf(ann), passphrase },
  });
  expect([(await client.get(await startServer())).body, shown]).toEqual(['ann', 'nobody']);
});

it.each([
  ['it needs tls.passphrase', (pfx) => ({ pfx })],
  ['tls.passphrase is wrong', (pfx) => ({ pfx, passphrase: `${passphrase}2` })],
  ['it is damaged', (pfx) => ({ pfx: pfx.subarray(0, 99), passphrase })],
  ['expected bytes', () => ({ pfx: 'client.pfx' })],
  ['expected either pfx, or cert and key', (pfx) => ({ pfx, passphrase, ...ann })],
])('says that %s, with no secret', (message, make) => {
  const tls = make(pfxOf(ann));
  expect(() => clientWith({ tls })).toThrow(
    expect.toSatisfy((error) => error.message.includes(message) && !inspect(error).includes(passphrase)),
  );
});
