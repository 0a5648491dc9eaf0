import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startImageService } from '../../examples/image-service/service.js';
import { scratch, serve, times } from '../support/servers.js';

const gif = Buffer.from('GIF89a\x01\x00\x01\x00\x80\xff', 'latin1');
const account = { body: { screen_name: 'demo_user' } };
const signed = 'OAuth oauth_token="token", oauth_signature="a%2Bb"';

async function start(options) {
  const service = await startImageService(options);
  onTestFinished(() => service[Symbol.asyncDispose]());
  return service;
}

async function setUp(steps: unknown[] = [account], options = {}) {
  const provider = await serve(steps);
  const verifyUrl = `${provider.url}/verify`;
  const folder = join(scratch(), 'images');
  const { url } = await start({ verifyUrl, folder, ...options });
  const echo = { 'x-auth-service-provider': verifyUrl, 'x-verify-credentials-authorization': signed };

  async function post(body, headers = {}) {
    const reply = await fetch(`${url}/upload`, { method: 'POST', body, headers: { ...echo, ...headers } });
    const xml = await reply.text();
    const outcome = `${reply.status} ${/<code>(.*)<\/code>/.exec(xml)?.[1] ?? 'stored'}`;
    return { outcome, xml, headers: reply.headers, location: reply.headers.get('location') };
  }
  function upload({ bytes = gif, type = 'image/gif', name = 'a.gif', echoTo = verifyUrl } = {}) {
    const form = new FormData();
    form.set('media', new Blob([bytes], { type }), name);
    return post(form, { 'x-auth-service-provider': echoTo });
  }
  return { provider, verifyUrl, folder, url, echo, post, upload, stored: () => readdirSync(folder) };
}

/** Unlike fetch, this sends a path as it is written, and can leave a body unfinished. */
async function statusOf(request) {
  const [response] = await once(request, 'response');
  request.destroy();
  return response.statusCode;
}

test('the demo shows each outcome, and exits by itself', async () => {
  const command = ['--import', 'tsx', 'examples/image-service/demo.ts'];
  const { stdout } = await promisify(execFile)(process.execPath, command, { timeout: 55_000 });
  expect(stdout.match(/(?<=^ {2})\d{3}/gm).join(' ')).toBe('201 200 200 415 413 401 403 403 503');
  expect(stdout).toContain('image/gif, 42 bytes, views: 2');
  expect(stdout).toContain('Images stored: 1\nConnections to the other origin: 0');
});

describe('images', () => {
  test.each([
    ['image/png', 'png', '\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff'],
    ['image/jpeg', 'jpg', '\xff\xd8\xff\xe0\0\x10JFIF'],
    ['image/gif', 'gif', 'GIF87a\xff'],
    ['image/webp', 'webp', 'RIFF\n\0\0\0WEBPVP8 '],
  ])('%s is known by its bytes, and served as that', async (type, extension, content) => {
    const { upload } = await setUp();
    const bytes = Buffer.from(content, 'latin1');
    const { location } = await upload({ bytes, type: 'text/html', name: 'page.html' });
    expect(location).toMatch(new RegExp(`/images/[\\da-f-]{36}\\.${extension}$`));

    const reply = await fetch(location);
    expect(Buffer.from(await reply.arrayBuffer())).toEqual(bytes);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      'content-type': type,
      'content-length': String(bytes.length),
      'x-content-type-options': 'nosniff',
      'content-security-policy': "default-src 'none'; sandbox",
    });
  });

  test.each([
    ['<svg xmlns="http://www.w3.org/2000/svg"/>', 'image/svg+xml'],
    ['<html>GIF89a', 'image/gif'],
    ['RIFF0000WAVEfmt ', 'image/webp'],
    ['', 'image/png'],
  ])('%j is refused, though it claims to be %s', async (content, type) => {
    const { upload, stored } = await setUp();
    expect((await upload({ bytes: Buffer.from(content), type })).outcome).toBe('415 not-an-image');
    expect(stored()).toEqual([]);
  });

  test('uploads of one name are kept apart, each with its own count of GETs', async () => {
    const { upload, stored } = await setUp();
    const [first, second] = await Promise.all([upload(), upload()]);
    expect(stored()).toHaveLength(2);

    const views = async ({ location }, method) => (await fetch(location, { method })).headers.get('x-view-count');
    await Promise.all(times(5, () => views(first, 'GET')));
    expect([await views(first, 'HEAD'), await views(second, 'HEAD')]).toEqual(['5', '0']);
  });

  test('no file name or URL reaches outside the folder', async () => {
    const { upload, url, folder } = await setUp();
    expect((await upload({ name: '../escaped.gif' })).outcome).toBe('201 stored');
    expect(readdirSync(join(folder, '..'))).toEqual(['images']);

    writeFileSync(join(folder, '../private.gif'), gif);
    for (const path of ['/images/../private.gif', '/images/..%2Fprivate.gif', '/images/', '/images/%', '//']) {
      expect(await statusOf(http.get(url, { path })), path).toBe(404);
    }
  });

  test('a service that starts on the same folder serves them', async () => {
    const { upload, verifyUrl, folder } = await setUp();
    const { pathname } = new URL((await upload()).location);
    const reply = await fetch((await start({ verifyUrl, folder })).url + pathname);
    expect([reply.headers.get('content-type'), Buffer.from(await reply.arrayBuffer())]).toEqual(['image/gif', gif]);
  });
});

describe('uploads', () => {
  test('the answer is XML, whatever the names hold', async () => {
    const { upload, stored } = await setUp([{ body: { screen_name: '</user>\0é"' } }], {
      publicUrl: 'https://img.example',
    });
    const { xml, headers } = await upload({ name: '<b>&.gif' });
    expect(headers.get('content-type')).toBe('application/xml; charset=utf-8');
    expect(xml).toBe(
      `<?xml version="1.0" encoding="UTF-8"?>\n<image><url>https://img.example/images/${stored()[0]}</url>` +
        '<user>&#60;/user&#62;\uFFFDé&#34;</user><filename>&#60;b&#62;&#38;.gif</filename></image>\n',
    );
  });

  test.each([
    ['declared', { 'content-length': 1001 }, 1],
    ['chunked', {}, 1001],
  ])('a %s body over the limit is refused before it ends', async (_name, headers, sent) => {
    const { url, echo, upload } = await setUp([account], { maxUploadBytes: 1000 });
    const request = http.request(`${url}/upload`, { method: 'POST', headers: { ...echo, ...headers } });
    request.write(Buffer.alloc(sent));
    expect(await statusOf(request)).toBe(413);
    expect((await upload()).outcome).toBe('201 stored');
  });

  test('a body with no file in it is refused', async () => {
    const { post } = await setUp();
    for (const [body, type] of [
      ['media=text', 'application/x-www-form-urlencoded'],
      ['--b\r\nbroken', 'multipart/form-data; boundary=b'],
      [gif, 'image/gif'],
    ]) {
      expect((await post(body, { 'content-type': type })).outcome).toBe('400 media-missing');
    }
  });
});

describe('OAuth Echo', () => {
  test('the signed request goes to the provider as it was signed', async () => {
    const { upload, provider, verifyUrl } = await setUp();
    expect((await upload({ echoTo: `${verifyUrl}?application_id=7` })).xml).toContain('<user>demo_user</user>');
    expect(provider.requests).toMatchObject([
      { method: 'GET', url: '/verify?application_id=7', headers: { authorization: signed } },
    ]);
  });

  test.each(['x-auth-service-provider', 'x-verify-credentials-authorization'])('%s is required', async (name) => {
    const { post, provider } = await setUp();
    const { outcome, headers } = await post('', { [name]: '' });
    expect([outcome, headers.get('www-authenticate')]).toEqual(['401 credentials-missing', 'OAuth']);
    expect(provider.connections).toBe(0);
  });

  test('any other URL is refused, with nothing sent', async () => {
    const other = await serve([account]);
    const { upload, provider, verifyUrl, stored } = await setUp();
    for (const echoTo of [
      `${other.url}/verify`,
      `${other.url.replace('http:', '')}/verify`,
      `${other.url.replace('//', `${provider.url.replace('http:', '')}@`)}/verify`,
      `${provider.url}/users/admin`,
      `${verifyUrl}/../users/admin`,
      `${verifyUrl}-not`,
      `${verifyUrl}?user=admin`,
      verifyUrl.replace('//', '//user:password@'),
      'not a URL',
    ]) {
      expect((await upload({ echoTo })).outcome, echoTo).toBe('403 provider-untrusted');
    }
    expect([other.connections, provider.connections, stored()]).toEqual([0, 0, []]);
  });

  test('a redirect is neither followed nor believed', async () => {
    const other = await serve([account]);
    const redirects = [`${other.url}/verify`, '/users/admin'].map((location) => ({
      ...account,
      status: 302,
      headers: { location },
    }));
    const { upload, provider, stored } = await setUp([...redirects, account]);
    expect([(await upload()).outcome, (await upload()).outcome]).toEqual(times(2, () => '502 provider-unusable'));
    expect([other.connections, provider.requests.length, stored()]).toEqual([0, 2, []]);
  });

  test.each([
    [[401], '401 credentials-refused'],
    [[403], '401 credentials-refused'],
    [[503], '503 provider-down'],
    [[429], '503 provider-down'],
    [['reset', 401], '503 provider-down'],
    [[500, 401], '503 provider-down'],
    [[404], '502 provider-unusable'],
    [[204], '502 provider-unusable'],
    [[{ body: '<h1>Sign in</h1>' }], '502 provider-unusable'],
    [[408, account], '201 stored'],
  ])('a provider that answers %j gives %s', async (steps, outcome) => {
    const { upload, stored } = await setUp(steps);
    expect((await upload()).outcome).toBe(outcome);
    expect(stored()).toHaveLength(outcome === '201 stored' ? 1 : 0);
  });

  test("one user's rate limit does not hold up the next", async () => {
    const { upload } = await setUp([{ status: 429, headers: { 'retry-after': 900 } }, account]);
    expect([(await upload()).outcome, (await upload()).outcome]).toEqual(['503 provider-down', '201 stored']);
  });
});
