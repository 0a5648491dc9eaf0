import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, listen, quick, scene, until } from '../../support/servers.js';

const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const good = await certificate('good');
const expired = await certificate('expired', { notBeforeDate: inDays(-2), notAfterDate: inDays(-1) });
const early = await certificate('early', { notBeforeDate: inDays(1), notAfterDate: inDays(2) });
const untrusted = await certificate('untrusted');
const tls = { ca: [good.cert, expired.cert, early.cert] };

const secure = (options) => https.createServer({ ...good, ...options }, (_request, response) => response.end());
/** Answers a handshake with a fatal alert. */
const alerting = (alert) =>
  net.createServer((socket) =>
    socket.on('error', () => {}).once('data', () => socket.end(Buffer.from([21, 3, 3, 0, 2, 2, alert]))),
  );

it.each([
  ['speaks only HTTP/2', () => http2.createSecureServer(good), 'does not offer HTTP/1.1'],
  ['speaks no TLS', () => http.createServer(), 'does not speak TLS'],
  ['has an old TLS', () => secure({ minVersion: 'TLSv1', maxVersion: 'TLSv1.1' }), 'share no TLS version'],
  ['shares no cipher', () => secure({ maxVersion: 'TLSv1.2', ciphers: 'AES128-SHA' }), 'shares no cipher'],
  ['does not know the name', () => alerting(112), 'no certificate for this name'],
  ['has an expired certificate', () => secure(expired), 'has expired'],
  ['has a certificate for tomorrow', () => secure(early), 'not valid yet'],
  ['has an untrusted certificate', () => secure(untrusted), 'set tls.ca'],
  ['has a certificate for another name', () => secure({}), 'for another name', { host: 'other.test' }],
  ['wants a certificate in TLS 1.3', () => secure({ requestCert: true }), 'wants a client certificate'],
  ['wants one in TLS 1.2', () => secure({ requestCert: true, maxVersion: 'TLSv1.2' }), 'wants a client certificate'],
])('tries once, and says why, if the server %s', async (_name, makeServer, cause, headers?) => {
  const url = await listen(makeServer(), 'https');
  const error = await failure(clientWith({ tls, retry: quick }).post(url, { headers, idempotencyKey: true }));
  expect(error).toMatchObject({ effect: 'none', stopReason: 'not-retryable', attempts: [{}] });
  expect(error.message).toContain(cause);
  expect(error.message.includes('tls.ca')).toBe(cause === 'set tls.ca');
});

it('tries again after an internal error in the handshake', async () => {
  const error = await failure(clientWith({ retry: quick }).post(await listen(alerting(80), 'https')));
  expect(error).toMatchObject({ effect: 'none', stopReason: 'attempts' });
});

it.each(['http', 'https'])('tries a proxy for %s once that speaks no TLS', async (protocol) => {
  const proxy = await listen(http.createServer(), 'https');
  const error = await failure(clientWith({ proxy, retry: quick }).get(proxy.replace('https', protocol)));
  expect(error).toMatchObject({ effect: 'none', attempts: [{}] });
  expect(error.message).toContain('at the proxy: the server does not speak TLS');
});

it("tries a name's other address in the same attempt, and keeps the cause if that is down", async () => {
  const { port } = new URL(await listen(secure(expired)));
  const lookup = (_name, _options, done) =>
    done(
      null,
      ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 })),
    );
  const other = secure({});
  await new Promise((listening) => other.listen(Number(port), '127.0.0.2', listening));
  onTestFinished(() => void other.close());
  const call = () => clientWith({ tls, lookup, retry: quick }).get(`https://localhost:${port}`);
  expect((await call()).attempts).toHaveLength(1);
  other.close();
  expect(await failure(call())).toMatchObject({ code: 'CERT_HAS_EXPIRED', attempts: [{}] });
});

it('is in doubt of a POST that was read before the server asked for a certificate', async () => {
  let requests = 0;
  const server = https.createServer({ ...good, maxVersion: 'TLSv1.2' }, ({ socket }) => {
    requests++;
    socket.renegotiate({ requestCert: true, rejectUnauthorized: true }, () => {});
  });
  const error = await failure(clientWith({ tls, retry: quick }).post(await listen(server, 'https')));
  expect([error.effect, requests]).toEqual(['unknown', 1]);
});

it.each([
  { code: 'ECONNREFUSED', syscall: 'connect' },
  { code: 'ENOTFOUND' },
  { code: 'CERT_HAS_EXPIRED' },
  { code: 'ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED' },
  { code: 'ERR_INVALID_CHAR' },
  { code: 'UND_ERR_INVALID_ARG' },
])('takes no $code for proof once a POST has left', async (fields) => {
  const { client, requests } = await scene(['stall']);
  const connect = vi.spyOn(net, 'connect');
  onTestFinished(() => connect.mockRestore());
  const failed = failure(client.post('/'));
  await until(() => requests.length === 1);
  connect.mock.results[0].value.destroy(Object.assign(new Error('Late.'), fields));
  expect(await failed).toMatchObject({ effect: 'unknown', stopReason: 'unsafe', attempts: [{}] });
});
