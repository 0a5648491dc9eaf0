import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { header, lines, serve } from '../stand-ins.js';

export const bodies = {
  async 'manual/bodies-upload.ts'({ load }) {
    writeFileSync('film.mp4', 'the frames of a film');
    const { server, api } = await serve(['reset', 201]);
    await load({ globals: { api } });
    assert.deepEqual(lines(server.requests), ['POST /videos', 'POST /videos']);
    for (const { headers, body } of server.requests) {
      const video = (await new Response(body, { headers }).formData()).get('video');
      assert.deepEqual([video.name, await video.text()], ['film.mp4', 'the frames of a film']);
    }
    const [firstKey, secondKey] = header(server.requests, 'idempotency-key');
    assert.ok(firstKey);
    assert.equal(secondKey, firstKey);
    await server.close();
  },

  async 'manual/bodies-stream.ts'({ load }) {
    const rows = 'id,name\n1,Ada\n'.repeat(10_000);
    const { server, api } = await serve([{ body: rows }]);
    assert.equal((await load({ globals: { api } })).printed, rows);
    assert.deepEqual(lines(server.requests), ['GET /export']);
    await server.close();
  },

  async 'manual/bodies-download.ts'({ load }) {
    mkdirSync('photos');
    const pictures = ['GIF89a first', 'GIF89a second'];
    const { server, api } = await serve(pictures.map((body) => ({ body, headers: { 'content-type': 'image/gif' } })));
    const download = () => load({ globals: { api }, expose: ['path', 'bytes', 'contentType', 'saved', 'existed'] });
    const first = await download();
    const second = await download();
    assert.deepEqual([first.bytes, first.contentType, first.saved, first.existed], [12, 'image/gif', true, false]);
    assert.equal(resolve(dirname(first.path)), resolve('photos'));
    assert.deepEqual(
      [first, second].map(({ path }) => readFileSync(path, 'utf8')),
      pictures,
    );
    assert.deepEqual(lines(server.requests), ['GET /photos/7', 'GET /photos/7']);
    await server.close();
  },
};
