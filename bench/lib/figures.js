import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { format, resolveConfig } from 'prettier';

export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share + 0.5)];
export const median = (values) => quantile(values, 0.5);
export const whole = (value) => Math.round(value).toLocaleString('en-US');
export const machine = `Node ${process.versions.node}, ${cpus().length} cores (${cpus()[0].model.trim()}), ${process.platform}`;

export function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** A table of `[what, target, measured, met]`. A miss is marked, and fails the run. */
export function targets(rows) {
  if (rows.some(([, , , met]) => !met)) process.exitCode = 1;
  return table(
    ['What', 'Target', 'Measured'],
    rows.map(([what, target, measured, met]) => [what, target, met ? measured : `${measured} **missed**`]),
  );
}

/** Prints `text`, and puts it between the markers called `name` in a page, unless `--print` was given. */
export async function publish(name, text, page = 'docs/performance.md') {
  console.log(`\n${text}`);
  if (process.argv.includes('--print')) return;
  const path = new URL(`../../${page}`, import.meta.url);
  const marked = new RegExp(`(<!-- ${name} -->).*?(<!-- end -->)`, 's');
  const filled = readFileSync(path, 'utf8').replace(marked, (_match, start, end) => `${start}\n\n${text}\n\n${end}`);
  writeFileSync(path, await format(filled, { ...(await resolveConfig(path)), parser: 'markdown' }));
}
