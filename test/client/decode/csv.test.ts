import iconv from 'iconv-lite';
import { expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { readCsv } from '#src/client/decode/csv/index.js';
import { Cancellation } from '#src/policy/time/cancellation.js';
import { failure, scene } from '../../support/servers.js';

async function read(body, options = {}, type = 'text/csv') {
  const { client } = await scene([{ body, headers: { 'content-type': type } }]);
  return (await client.get('/', { responseType: 'csv', ...options })).body;
}

const clean = 'name,note,price\nZoë,"a, ""b""\nc",5 €\nAl,,7\n';
const rows = [
  { name: 'Zoë', note: 'a, "b"\nc', price: '5 €' },
  { name: 'Al', note: '', price: '7' },
];
const splitBy = (delimiter) => clean.replace(/,(?! )/g, delimiter);

it.each([
  ['as it is', clean],
  ['with a BOM', `\ufeff${clean}`],
  ['in UTF-16', Buffer.from(`\ufeff${splitBy('\t')}`, 'utf16le')],
  ['in UTF-16 with no BOM', Buffer.from(clean, 'utf16le').swap16()],
  ['in unlabelled windows-1252', iconv.encode(clean, 'windows-1252')],
  ['with semicolons', splitBy(';')],
  ['with a sep= line', `sep=^\r\n${splitBy('^')}`],
  ['with CRLF', clean.replaceAll('\n', '\r\n')],
  ['with CR', clean.replaceAll('\n', '\r')],
  ['with empty rows', `\n${clean.replace('\nAl', '\n,,\n \nAl')},,\n\n`],
  ['with a title', `Prices\n${clean}`],
  ['with a padded title', `Prices;;\n;;\n${splitBy(';')}`],
  ['with a padded title and no gap', `Prices;;\n${splitBy(';')}`],
  ['below facts that a gap sets apart', `Account,123\nPeriod,March\n\n${clean}`],
  ['with a title that has a comma, set apart', `Prices, March\n\n${clean}`],
  ['with empty columns at the end', clean.replace(/(price|€|7)\n/g, '$1,,\n')],
  ['with a space after each comma', splitBy(', ')],
  ['with spaces around names', clean.replace('name,note', ' name , note')],
])('gives the same rows %s', async (_name, body) => {
  expect(await read(body)).toEqual(rows);
});

it.each([
  ['a;b\n1,5;2,5', {}, [{ a: '1,5', b: '2,5' }]],
  ['a,a,a_,\n1,2,3,4', {}, [{ a: '1', a_: '2', a__: '3', column_4: '4' }]],
  ['a,b\n1,2', { columns: ['x', 'x'] }, [{ x: '1', x_: '2' }]],
  ['1,2', { header: false, columns: ['x', 'y'] }, [{ x: '1', y: '2' }]],
  [
    '1,\n3,4',
    { header: false },
    [
      { column_1: '1', column_2: '' },
      { column_1: '3', column_2: '4' },
    ],
  ],
  ["a:b\n'1:2':3", { delimiter: ':', quote: "'" }, [{ a: '1:2', b: '3' }]],
  ['a,b\n"1,2"', { quote: false }, [{ a: '"1', b: '2"' }]],
  ['size,n\n5" pipe,1', {}, [{ size: '5" pipe', n: '1' }]],
  ['one\na\nb;c\nd', {}, [{ one: 'a' }, { one: 'b;c' }, { one: 'd' }]],
  ['one\na\nb;c', {}, [{ one: 'a' }, { one: 'b;c' }]],
  ['__proto__,b\n1,2', {}, [JSON.parse('{"__proto__":"1","b":"2"}')]],
  ['Name\nDoe, John', { delimiter: ';' }, [{ Name: 'Doe, John' }]],
  ['Prices\na,b\n1,2', { delimiter: ',' }, [{ a: '1', b: '2' }]],
  [
    'name,\nAnn,\nBob,late\nCy,\nDi,new\n',
    {},
    ['Ann,', 'Bob,late', 'Cy,', 'Di,new'].map((row) => ({ name: row.split(',')[0], column_2: row.split(',')[1] })),
  ],
  ['Staff,\nName,Role\nAnn,chef', {}, [{ Name: 'Ann', Role: 'chef' }]],
  ['Name,\nAnn,late', {}, [{ Name: 'Ann', column_2: 'late' }]],
  ['id,\n1,5', {}, [{ id: '1', column_2: '5' }]],
  ['Sales,,\narea,2023,2024\nN,1,2', {}, [{ area: 'N', 2023: '1', 2024: '2' }]],
  [Buffer.from('名前,一覧\n上田,一\n', 'utf16le'), {}, [{ 名前: '上田', 一覧: '一' }]],
  [Buffer.from('имя;роль\nЛёля;гость\n', 'utf16le').swap16(), {}, [{ имя: 'Лёля', роль: 'гость' }]],
  ['a,b\n', {}, []],
  ['', {}, []],
])('reads %j with %j', async (body, csv, expected) => {
  expect(await read(body, { csv })).toEqual(expected);
});

it.each([
  ['a,b\n"x\ny",2\n\n1,2,3', {}, 'line 5 has 3 fields, but line 1 has 2'],
  ['a,b\n1,2\n3', {}, 'line 3 has 1 field,'],
  ['a,b\n1,2\n"3,4\n5,6', {}, 'a quote opened on line 3 is never closed'],
  ['\na,b\n\n1,2\n \n\n"3,4\n\n5,6', {}, 'a quote opened on line 7 is never closed'],
  ['a;b\n1;2\n"3;4\n5;6', {}, 'a quote opened on line 3 is never closed'],
  ['a,b,c\n1,2,3', { columns: ['x', 'y'] }, 'line 1 has 3 fields, but csv.columns names 2'],
  ['1,5;2\n3,5;4', { header: false }, 'set csv.delimiter'],
  ['unit price\n1,5\n2,5', {}, 'ambiguous: line 2'],
  ['Name\nDoe, John\nRoe, Jane', {}, 'line 1 may be a title'],
  ['tags\na|b|c\nd|e|f', {}, 'line 1 may be a title'],
  ['{"error":"quota","code":1}', {}, 'begins a JSON document'],
  ['name\nAl\nBo\nLee, Cy\nDi', {}, 'line 4 has 2 fields'],
  [iconv.encode('a,b\n日本語,東京', 'shift_jis'), {}, 'line 2 does not look like windows-1252; set charset'],
  ['id,name\n1,Ann\0\n2,Bo\n', {}, 'line 2 has a zero byte'],
  ['id,name\n1,Anna\0\n2,Bob\n', {}, 'line 2 has a zero byte'],
  ['id,name\n1,Ann\n\0\0\0\0\0\0', {}, 'line 3 has a zero byte'],
  [Buffer.from('\ufeffa,b\n1,23', 'utf16le').subarray(0, -1), {}, 'half a character'],
  ['Pupil,\nAnn,early\nBob,late', {}, 'line 1 may be the header, or a title above a header on line 2'],
  ['Prices,March,\n,,\nname,note,price\nAl,,7', {}, 'a title above a header on line 3'],
  ['Prices, March\nname,price\nAl,7', {}, 'a title above a header on line 2'],
  ['Staff list\n\nname\nAnn', {}, 'a title above a header on line 3'],
  ['Full name\nDoe, John\nRoe, Jane', {}, 'line 1 may be a title'],
  ['name\nAnn\nBob,late\nDi,new', {}, 'line 1 may be a title'],
  ['a,b\n1,2\n\n3,4,5\n6,7,8\n9,1,2', {}, 'line 4 has 3 fields'],
  ['<!DOCTYPE html><p>Sign in', {}, 'begins an HTML'],
  [Buffer.from('PK\x03\x04rest'), {}, 'xlsx'],
])('refuses %j with %j, and names the cause', async (body, csv, message) => {
  expect(await failure(read(body, { csv }))).toMatchObject({
    code: 'INVALID_BODY',
    message: expect.stringContaining(message),
  });
});

it('refuses a wrong label, which charset overrides', async () => {
  const [body, type] = [iconv.encode('a\né', 'latin1'), 'text/csv; charset=utf-8'];
  expect((await failure(read(body, {}, type))).message).toContain('not valid UTF-8 at line 2');
  expect(await read(body, { charset: 'latin1' }, type)).toEqual([{ a: 'é' }]);
});

it('hands its rows to a schema', async () => {
  expect(await read('n\n1', { schema: z.array(z.object({ n: z.coerce.number() })) })).toEqual([{ n: 1 }]);
});

it('reads a file of many slices, and stops between them on abort', async () => {
  const text = `a,b\n${'"é\n",2\n'.repeat(100_000)}`;
  const body = await read(text);
  expect([body.length, body.every(({ a }) => a === 'é\n')]).toEqual([100_000, true]);

  const cancellation = new Cancellation();
  setImmediate(() => setImmediate(() => cancellation.cancel({})));
  await expect(readCsv(Buffer.from(text), undefined, '', {}, cancellation)).rejects.toThrow('not read to its end');
});

/** Watches the errors that the parser builds for rows of an odd width, which are what makes a file slow. */
function watchErrors() {
  onTestFinished(() => vi.restoreAllMocks());
  return vi.spyOn(Error, 'captureStackTrace').mockImplementation(() => {}).mock.calls;
}

it.each([
  ['a title', `Price list\n\na,b\n${'1,2\n'.repeat(5000)}`],
  ['a sep= line', `sep=;\na;b\n${'1;2\n'.repeat(5000)}`],
  ['an empty line after each row', `a,b\r\r\n${'1,2\r\r\n'.repeat(5000)}`],
])('does no costly work per row of a file with %s', async (_, text) => {
  const errors = watchErrors();
  expect(await readCsv(Buffer.from(text), undefined, '', {})).toHaveLength(5000);
  expect(errors.length).toBeLessThan(500);
});

it('stops soon on abort among rows that are costly to read', async () => {
  const errors = watchErrors();
  vi.spyOn(performance, 'now').mockImplementation(() => errors.length);
  const cancellation = new Cancellation();
  cancellation.cancel({});
  const bytes = Buffer.from(`a,b\n${' \n'.repeat(60_000)}`);
  await expect(readCsv(bytes, undefined, '', {}, cancellation)).rejects.toThrow('not read to its end');
  expect(errors.length).toBeLessThan(3000);
});

it.each([';', '"";""', ' ; '])('finds the delimiter below thousands of empty rows written as %j', async (empty) => {
  expect(await read(`Price list\n${`${empty}\n`.repeat(3000)}a;b\n1;2\n`)).toEqual([{ a: '1', b: '2' }]);
});

it.each([
  ['First Name, Last Name\nann,lee\nbo,ray\ncy,fox\n', 'First Name', 3],
  ['Name,Score,\nAnn,absent,sick\nBo,4,\nCy,5,\n', 'Name', 3],
  ['Time,Temp,\ns,C,%\n1,2,3\n3,4,5\n', 'Time', 3],
  ['Full Name\n\nann\nbo\ncy\n', 'Full Name', 3],
])('sees no title in the plain header of %j', async (text, name, count) => {
  const rows = await readCsv(Buffer.from(text), undefined, 'text/csv', {});
  expect([Object.keys(rows[0])[0], rows.length]).toEqual([name, count]);
});
