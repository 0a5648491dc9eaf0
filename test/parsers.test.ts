import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildTarget, parseBaseUrl } from '#src/client/request/url.js';
import { OptionsError } from '#src/index.js';
import { behaves, hardInputs, parsers } from './support/parsers.js';

const seeded = { seed: 20_261_220, numRuns: 1000 };

describe.each(Object.entries(parsers))('the parser of %s', (_name, parser) => {
  it('gives a valid result or its own error, whatever the text', async () => {
    const piece = fc.oneof(
      { weight: 9, arbitrary: fc.constantFrom(...parser.pieces) },
      fc.string({ unit: 'binary', maxLength: 3 }),
    );
    const text = fc.array(piece, { maxLength: 30, size: 'max' }).map((pieces) => pieces.join(''));
    await fc.assert(
      fc.asyncProperty(text, (input) => behaves(parser, input)),
      seeded,
    );
  });

  it('does the same on long inputs that invite backtracking', async () => {
    for (const input of hardInputs(parser, 10_000)) expect(await behaves(parser, input)).toBe(true);
  });
});

it('no parameter leaves its segment', () => {
  const base = parseBaseUrl('http://api.test/v1');
  const value = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom('.', '/', '\\', '%2e', '?', '#', '\t', ' ', '\ud800') }),
  );
  const staysInside = (id) => {
    let url;
    try {
      ({ url } = buildTarget('/a/{id}/b', base, { params: { id } }));
    } catch (error) {
      return error instanceof OptionsError && (['', '.', '..'].includes(id) || !id.isWellFormed());
    }
    expect(url.href.split('/').map(decodeURIComponent)).toEqual(['http:', '', 'api.test', 'v1', 'a', id, 'b']);
  };
  fc.assert(fc.property(value, staysInside), seeded);
});

it('any table that is written as CSV reads back the same, with the delimiter detected', async () => {
  const cell = fc.string({ unit: fc.constantFrom('a', '1', ',', ';', '\t', '"', '\n', 'é') }).map((text) => `x${text}`);
  const table = fc
    .integer({ min: 2, max: 4 })
    .chain((width) => fc.array(fc.array(cell, { minLength: width, maxLength: width }), { minLength: 1 }));
  const readsBack = async (rows, delimiter) => {
    const names = rows[0].map((_cell, index) => `c${index}`);
    const quoted = (text) =>
      /["\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
    const text = [names, ...rows].map((row) => row.map(quoted).join(delimiter)).join('\r\n');
    expect((await parsers.CSV.parse(text)).map(Object.values)).toEqual(rows);
  };
  await fc.assert(fc.asyncProperty(table, fc.constantFrom(',', ';', '\t'), readsBack), seeded);
});
