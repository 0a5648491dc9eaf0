import { layers } from './scripts/layers.mjs';

const anyOf = (part, names) => `^src/${part}/(${names.join('|').replaceAll('.', '\\.')})(/|$)`;

const layerRules = Object.entries(layers).flatMap(([part, rows]) => [
  ...rows.flatMap((row, index) =>
    row.map((name) => ({
      name: `${part}/${name} imports only from lower layers`,
      comment: 'The layers are listed in scripts/layers.mjs, and drawn in docs/architecture.md.',
      severity: 'error',
      from: { path: anyOf(part, [name]) },
      to: { path: `^src/${part}/`, pathNot: anyOf(part, [name, ...rows.slice(index + 1).flat()]) },
    })),
  ),
  {
    name: `all of ${part} has a layer in scripts/layers.mjs`,
    severity: 'error',
    from: { path: `^src/${part}/`, pathNot: anyOf(part, rows.flat()) },
    to: {},
  },
]);

export default {
  forbidden: [
    {
      name: 'no-circle',
      comment: 'No import circles, those of types included.',
      severity: 'error',
      from: {},
      to: { circular: true },
    },
    {
      name: 'no-unresolved',
      comment: 'An import that is not followed could hide a circle.',
      severity: 'error',
      from: {},
      to: { couldNotResolve: true, path: '^\\.' },
    },
    ...layerRules,
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: 'node_modules',
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
