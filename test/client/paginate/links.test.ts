import fc from 'fast-check';
import { expect, it } from 'vitest';
import { nextByHeader } from '#src/client/paginate/next-page.js';
import { VisitedPages } from '#src/client/paginate/visited-pages.js';

const nextIn = (link) => nextByHeader({ headers: { link }, url: 'http://api.test/a' })?.link;

it.each([
  ['</1>; rel="prev", </2>; rel="next", </9>; rel="last"', '/2'],
  ['</2?ids=1,2;x=3>;rel=next', '/2?ids=1,2;x=3'],
  ['</1>; title="a, </0>; rel=next \\" ;"; rel=prev,</2> ; REL = "Last  NEXT"', '/2'],
  ['</2>; crossorigin; title*=UTF-8\'en\'a%20b; rel="n\\ext";', '/2'],
  ["</2>; rel='next'", '/2'],
  ['junk, , </2>; rel=next', '/2'],
  ['</1>; rel=next; anchor="#part", </2>; rel=next; anchor="/a"', '/2'],
  ['</\xc3\xa9>; rel=next', '/%C3%A9'],
  ['</1>; rel=prev; rel=next', undefined],
  ['</1>; rel="next-archive nextpage"', undefined],
  ['</1?rel=next>; title="rel=next"', undefined],
  ['</1>; rel="previous"; results="false", </2>; rel="next"; results="true"; cursor="0:100:0"', '/2'],
  ['</1>; rel="previous"; results="true", </2>; rel="next"; results="false"; cursor="0:200:0"', undefined],
  ['</2>; Results=False; rel=next', undefined],
  ['', undefined],
  [undefined, undefined],
])('reads %s', (header, link) => expect(nextIn(header)).toBe(link));

it('finds a link that comes first, whatever follows it', () => {
  const junk = fc.string({ unit: fc.constantFrom(...'<>";,=\\ ', 'rel', 'next') });
  fc.assert(
    fc.property(junk, (text) => nextIn(`</2>; rel=next, ${text}`) === '/2'),
    { seed: 1, numRuns: 500 },
  );
});

it.each(['<', '"', ';', ' ', '; a="\\', '<a>;a= '])('gets through the longest header of %j', (piece) => {
  expect(nextIn(piece.repeat(256_000 / piece.length))).toBeUndefined();
});

it('finds a loop of any length, though it remembers few pages', () => {
  const property = fc.property(fc.nat(300), fc.integer({ min: 1, max: 300 }), (leadIn, length) => {
    const trail = new VisitedPages(8);
    let read = 0;
    const page = () => String(read < leadIn ? read : leadIn + ((read - leadIn) % length));
    for (; !trail.has(page()) && read < 5000; read++) trail.add(page(), page());
    expect(read).toBeGreaterThanOrEqual(leadIn + length);
    expect(read).toBeLessThanOrEqual((leadIn < 8 || length <= 8 ? 1 : 3) * (leadIn + length));
  });
  fc.assert(property, { seed: 1 });
});

it('forgets the middle of a long list', () => {
  const trail = new VisitedPages(8);
  for (let page = 0; page < 100; page++) trail.add(`${page}`, `${page}`);
  expect(['0', '50', '99'].map((page) => trail.has(page))).toEqual([true, false, true]);
});
