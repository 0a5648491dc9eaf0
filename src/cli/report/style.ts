import { markup } from './markup.js';

/** The lines differ in width and dashes too, for print and for those who cannot tell the colours apart. */
export const style = markup`
:root { color-scheme: light dark; --page: #fff; --ink: #1c2330; --faint: #596273; --rule: #e1e5ec; --panel: #f4f6fa;
  --policy: #2f7de1; --none: #333b49; --plain: #d96a00; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14171d; --ink: #e6e9ef; --faint: #9aa4b5; --rule: #2d333f; --panel: #1d222b;
    --policy: #4f9bff; --none: #d5dae3; --plain: #ffa040; }
}
body { margin: 0 auto; padding: 32px 24px; max-width: 1140px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; }
h1 { margin: 0; font-size: 28px; overflow-wrap: anywhere; }
h2 { margin: 0; font-size: 19px; }
section { margin-top: 28px; padding-top: 22px; border-top: 1px solid var(--rule); break-inside: avoid; }
p, li { margin: 4px 0; color: var(--faint); }
a { color: inherit; text-decoration-color: var(--rule); text-underline-offset: 3px; }
pre { padding: 14px 16px; border-radius: 6px; background: var(--panel); font-size: 13px; white-space: pre-wrap; }
.scroll { overflow-x: auto; margin-top: 12px; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
.fixed { table-layout: fixed; min-width: 900px; }
.fixed thead th:last-child { width: 24%; }
th, td { padding: 4px 10px; text-align: right; white-space: nowrap; font-weight: 400; border-bottom: 1px solid var(--rule); }
thead th { color: var(--faint); font-size: 13px; }
th[scope=row] { text-align: left; }
th[scope=colgroup] { color: var(--ink); font-weight: 600; text-align: center; border: 0; }
td.policy, tr.policy > * { background: var(--panel); font-weight: 600; }
.key { width: 26px; height: 10px; margin-right: 6px; }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); gap: 8px 20px; margin-top: 16px; }
figure { margin: 0; }
figure svg { width: 100%; overflow: visible; }
figcaption { margin-bottom: 4px; font-size: 13px; font-weight: 600; }
text { fill: var(--faint); font-size: 11px; }
.grid { stroke: var(--rule); }
.down { fill: #e5484d; opacity: 0.1; }
.stop { stroke: var(--policy); stroke-dasharray: 2 3; }
.line { fill: none; stroke-linejoin: round; }
.line.policy { stroke: var(--policy); stroke-width: 3.2; }
.line.none { stroke: var(--none); stroke-width: 1.2; stroke-dasharray: 3 2; }
.line.plain { stroke: var(--plain); stroke-width: 1.4; }
.cut { padding: 6px 12px; border-left: 3px solid var(--plain); background: var(--panel); color: var(--ink); }
`;
