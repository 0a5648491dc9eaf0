import { whole } from './figures.js';

const [width, labelWidth, rowHeight, top] = [760, 200, 30, 66];

/** A bar for each `[name, value]`, largest first, with ours in colour. */
export function chart(title, subtitle, rows) {
  const sorted = rows.toSorted((a, b) => b[1] - a[1]);
  const scale = (width - labelWidth - 80) / sorted[0][1];
  const bars = sorted.map(([name, value], index) => {
    const [y, length, isOurs] = [top + index * rowHeight, Math.round(value * scale), name.startsWith('got-through')];
    const weight = isOurs ? ' font-weight="bold"' : '';
    return `<text x="${labelWidth - 10}" y="${y + 15}" text-anchor="end"${weight}>${name}</text>
  <rect x="${labelWidth}" y="${y}" width="${length}" height="21" rx="2" fill="${isOurs ? '#0b6bcb' : '#aab2bd'}"/>
  <text x="${labelWidth + length + 8}" y="${y + 15}"${weight}>${whole(value)}</text>`;
  });
  const height = top + sorted.length * rowHeight + 10;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" fill="#1f2328" role="img">
  <title>${title}</title>
  <rect width="100%" height="100%" rx="6" fill="#fff"/>
  <text x="20" y="28" font-size="16" font-weight="bold">${title}</text>
  <text x="20" y="48" font-size="12" fill="#59636e">${subtitle}</text>
  ${bars.join('\n  ')}
</svg>
`;
}
