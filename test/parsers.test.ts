import fc from 'fast-check';
import addressparser from 'nodemailer/lib/addressparser';
import { describe, expect, it } from 'vitest';
import { readCsv } from '#src/client/decode/csv/index.js';
import { UnreadableBody } from '#src/client/decode/text.js';
import { buildTarget, parseBaseUrl } from '#src/client/request/url.js';
import { addresses } from '#src/adapters/postmark/sending/message/address.js';
import { createClient, explainPolicy, OptionsError, parsePolicy } from '#src/index.js';
import { describeBadJson } from '#src/policy/errors/bad-json.js';
import { policyJsonSchema } from '#src/policy/options/policy-file.js';
import { behaves, hardInputs, parsers } from './support/parsers.js';

const seeded = {
  seed: Number(process.env.PROPERTY_SEED ?? 20_261_220),
  numRuns: Number(process.env.PROPERTY_RUNS ?? 1000),
};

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

it('a policy file is refused, or gives options that a client takes and can explain', async () => {
  const odd = fc.oneof(
    fc.constantFrom(0, -0, -1, 1, 2, 0.5, 503, 2 ** 31, 2 ** 53, 1e308, null, true, false, [], {}),
    fc.constantFrom('', '0', '3', '1s', '0.0001ms', '999999999999999d', 'TRUE', 'full', '429, 503', '__proto__'),
  );
  const shapedLike = ({ properties, anyOf = [] }) => {
    const fields = Object.entries(properties ?? {}).map(([name, schema]) => [name, shapedLike(schema)]);
    const some = fc.shuffledSubarray(fields, { maxLength: Math.min(2, fields.length) });
    const section = some.chain((chosen) => fc.record(Object.fromEntries(chosen)));
    return properties ? section : fc.oneof(odd, ...anyOf.map(shapedLike));
  };
  let taken = 0;
  const isUsable = async (file) => {
    const parser = { ...parsers['policy files'], isValid: (options) => ++taken && use(options) };
    const use = (options) => {
      expect(() => void createClient(options).close()).not.toThrow();
      return !/NaN|undefined|Infinity/.test(explainPolicy(options));
    };
    return behaves(parser, JSON.stringify(file));
  };
  await fc.assert(fc.asyncProperty(shapedLike(policyJsonSchema()), isUsable), seeded);
  expect(taken).toBeGreaterThan(seeded.numRuns / 10);
});

it('a policy file with a vast list gets an error of ours', () => {
  for (const statuses of [','.repeat(300_000), Array(300_000).fill('x')])
    expect(() => parsePolicy({ retry: { statuses } })).toThrow(/a list of more than 10,000 items/);
});

it('a mailbox is refused, or is one address to a mail parser', () => {
  const text = fc.string({ unit: fc.constantFrom(...parsers['mail addresses'].pieces), maxLength: 4 });
  const isOne = (name, ...parts) => {
    const field = addresses.safeParse({ name, email: parts.join('a@b') }).data;
    if (field !== undefined) expect(addressparser(`${field}, last@b`)).toMatchObject([{}, { address: 'last@b' }]);
  };
  fc.assert(fc.property(text, text, text, isOne), seeded);
});

it.each([
  ...['a@b', '"a, b"@c', 'a@[IPv6:::1]', 'a(work)@b', "o'b+x@bücher.example"].map((email) => [email, true]),
  ...['a@b(', 'team:a@b', 'a@b\\', 'a@b(")")', 'a@', `${'a'.repeat(320)}@b`].map((email) => [email, false]),
])('takes only an address that ends where it seems to: %#', (email, isTaken) => {
  expect(addresses.safeParse({ email }).success).toBe(isTaken);
});

it('any bytes are read as CSV, or refused', async () => {
  const piece = fc.oneof(
    fc.constantFrom('\xff\xfe', '\xfe\xff', '\xef\xbb\xbf', 'a\0', '\0a', ',\0', '\n\0', '\0\xd8', '\xe9', '\xc3\xa9'),
    fc.constantFrom(...parsers.CSV.pieces, 'sep="\n', 'sep=\xc3\xa9\n', 'sep= \n', '__proto__', 'Total', 'name'),
  );
  const options = fc.record({ header: fc.boolean(), quote: fc.constantFrom('"', "'", ',', false) });
  const isRead = (pieces, csv) => {
    const parse = (text) => readCsv(Buffer.from(text, 'latin1'), undefined, 'text/csv', csv);
    return behaves({ ...parsers.CSV, parse }, pieces.join(''));
  };
  await fc.assert(fc.asyncProperty(fc.array(piece, { maxLength: 20 }), options, isRead), seeded);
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

describe('a guess about a CSV file', () => {
  const words = fc.constantFrom('', '', 'Ann', 'late', 'New York', 'n/a');
  const figures = fc.constantFrom('', 'n/a', '7', '1.5', '2024-01-02');
  const table = fc.array(fc.constantFrom(words, figures), { minLength: 1, maxLength: 3 }).chain((columns) =>
    fc.record({
      first: fc.constantFrom('name', 'Name', 'Full name', 'user_id', 'Pupil'),
      named: fc.integer({ min: 1, max: columns.length + 1 }),
      rows: fc.array(fc.tuple(fc.constantFrom('Bo', 'Cy Lee', 'Di'), ...columns), { minLength: 1 }),
      ending: fc.constantFrom('\n', '\r\n', '\r\r\n'),
    }),
  );
  /** The header names the first `named` columns. */
  const linesOf = ({ first, named, rows }) =>
    [rows[0].map((_cell, index) => (index === 0 ? first : index < named ? `c${index}` : '')), ...rows].map(String);
  const read = (text) =>
    parsers.CSV.parse(text).catch((error) => (error instanceof UnreadableBody ? undefined : Promise.reject(error)));
  /** Runs `write` on random tables. Each reads back or is refused, and most must read back. */
  async function check(write, ...more) {
    let refused = 0;
    const holds = async (given, ...rest) => {
      const records = await read(write(given, ...rest).join(given.ending));
      if (!records) return void refused++;
      expect(records.map((record) => record[given.first])).toEqual(given.rows.map(([first]) => first));
    };
    await fc.assert(fc.asyncProperty(table, ...more, holds), seeded);
    expect(refused).toBeLessThan(seeded.numRuns / 2);
  }

  it('drops no data below a header that leaves columns unnamed', () => check(linesOf));

  it('takes no title for the header', () =>
    check(
      (given, title, padded, gap) => {
        const padding = padded ? ','.repeat(given.rows[0].length - 1) : '';
        return [title + padding, ...(gap ? [padding] : []), ...linesOf({ ...given, named: 4 })];
      },
      fc.constantFrom('Report', 'Staff list', 'Sales for March 2024'),
      fc.boolean(),
      fc.boolean(),
    ));

  it('takes no stray zero byte for UTF-16', async () => {
    const isRefused = async (given, place) => {
      const text = linesOf(given).join(given.ending);
      const at = place % text.length;
      expect(await read(`${text.slice(0, at)}\0${text.slice(at)}`)).toBeUndefined();
    };
    await fc.assert(fc.asyncProperty(table, fc.nat(), isRefused), seeded);
  });
});

it('bad JSON is placed on the line that was spoilt', () => {
  const isPlaced = (value, place, junk) => {
    const lines = JSON.stringify(value, null, 1).split('\n');
    const index = place % lines.length;
    expect(describeBadJson(lines.with(index, junk + lines[index]).join('\n'))).toMatch(
      new RegExp(` line ${index + 1}$`),
    );
  };
  fc.assert(fc.property(fc.jsonValue(), fc.nat(), fc.constantFrom('NaN', "'", '"\\x"', '='), isPlaced), seeded);
});
