import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

const pages = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));
const all = ['README.md', ...pages.map((name) => join('docs', name))];
const proseOf = (page) => readFileSync(page, 'utf8').replace(/^```.*?^```/gms, '');
const linksOf = (page) =>
  Array.from(proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g), ([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  }));
const anchorsOf = (page) =>
  Array.from(proseOf(page).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it('links only to pages and headings that the package has', () => {
  const isGood = ({ target, anchor }) =>
    /^(?:docs.|README)/.test(target) && existsSync(target) && (!anchor || anchorsOf(target).includes(anchor));
  const links = all.flatMap(linksOf);
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter((link) => !isGood(link))).toEqual([]);
});

it('lists every page in the README', () => {
  expect(linksOf('README.md').map(({ target }) => target)).toEqual(expect.arrayContaining(all.slice(1)));
});
