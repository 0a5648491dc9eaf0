import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { Refusal } from './refusal.js';

/** Each is known by its first bytes, in hex. SVG is left out, since it can hold scripts. */
const formats = [
  { type: 'image/png', extension: '.png', signature: /^89504e470d0a1a0a0000000d49484452/ },
  { type: 'image/jpeg', extension: '.jpg', signature: /^ffd8ff/ },
  { type: 'image/gif', extension: '.gif', signature: /^474946383[79]61/ },
  { type: 'image/webp', extension: '.webp', signature: /^52494646.{8}57454250/ },
];

export interface Gallery {
  /** Stores an image, and resolves to its new name. */
  add(bytes: Buffer): Promise<string>;
  read(name: string, options: { isView: boolean }): Promise<{ type: string; bytes: Buffer; views: number }>;
}

/** The images are files in `folder`. View counts are in memory, and start again with the process. */
export async function openGallery(folder: string): Promise<Gallery> {
  // A name from a request is only ever a key of this map, and never part of a path.
  const images = new Map<string, { path: string; type: string; views: number }>();
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder)) {
    const format = formats.find(({ extension }) => extension === extname(name));
    if (format) images.set(name, { path: join(folder, name), type: format.type, views: 0 });
  }

  return {
    async add(bytes) {
      const start = bytes.toString('hex', 0, 16);
      const format = formats.find(({ signature }) => signature.test(start));
      if (!format) throw new Refusal(415, 'not-an-image', 'Only PNG, JPEG, GIF and WebP images are accepted.');
      const name = randomUUID() + format.extension;
      const path = join(folder, name);
      await writeFile(path, bytes, { flag: 'wx' });
      images.set(name, { path, type: format.type, views: 0 });
      return name;
    },

    async read(name, { isView }) {
      const image = images.get(name);
      if (!image) throw new Refusal(404, 'not-found', 'There is no such image.');
      const bytes = await readFile(image.path);
      if (isView) image.views++;
      return { type: image.type, bytes, views: image.views };
    },
  };
}
