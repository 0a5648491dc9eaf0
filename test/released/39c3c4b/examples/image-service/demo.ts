// Runs the image service against an identity provider on loopback: npx tsx examples/image-service/demo.ts
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';
import { startImageService } from './service.js';

const pixel = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');
const signed = 'OAuth oauth_token="demo-token"';

await using provider = await startFaultServer(({ headers }) =>
  headers.authorization === signed ? { body: { screen_name: 'demo_user' } } : 401,
);
await using impostor = await startFaultServer([{ body: { screen_name: 'admin' } }]);
const verifyUrl = `${provider.url}/account/verify_credentials.json`;
const folder = await mkdtemp(join(tmpdir(), 'image-service-'));
await using service = await startImageService({ verifyUrl, folder, maxUploadBytes: 10_000 });
await using app = createClient({ baseUrl: service.url, throwHttpErrors: false, retry: false });

/** Returns the image's URL, if it was stored. */
async function upload(title: string, { bytes = pixel, echoTo = verifyUrl, authorization = signed } = {}) {
  const body = new FormData();
  body.set('media', new Blob([bytes], { type: 'image/gif' }), 'black & white.gif');
  const headers = { 'x-auth-service-provider': echoTo, 'x-verify-credentials-authorization': authorization };
  const reply = await app.post('upload', { body, headers, responseType: 'text' });
  console.log(`\n${title}\n  ${reply.status} ${reply.body.split('\n')[1]}`);
  return reply.headers.location;
}

try {
  const location = await upload('1. An upload that the provider vouches for');
  if (!location) throw new Error('The upload was refused.');

  console.log('\n2. It is served back, and views are counted');
  for (let view = 0; view < 2; view++) {
    const { status, headers, body } = await app.get(location, { responseType: 'bytes' });
    console.log(`  ${status} ${headers['content-type']}, ${body.length} bytes, views: ${headers['x-view-count']}`);
  }

  await upload('3. An SVG that claims to be a GIF', { bytes: Buffer.from('<svg onload="alert(1)"/>') });
  await upload('4. An upload that is too large', { bytes: Buffer.concat([pixel], 20_000) });
  await upload('5. Wrong credentials', { authorization: 'OAuth oauth_token="revoked"' });
  await upload('6. A provider on another origin', { echoTo: `${impostor.url}/account/verify_credentials.json` });
  await upload("7. Another path on the provider's origin", { echoTo: `${provider.url}/users/admin.json` });
  await provider.down();
  await upload('8. The provider is down, which says nothing about the credentials');

  console.log(`\nImages stored: ${(await readdir(folder)).length}`);
  console.log(`Connections to the other origin: ${impostor.connections}`);
} finally {
  await rm(folder, { recursive: true, force: true });
}
