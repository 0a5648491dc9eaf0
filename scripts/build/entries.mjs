// The entry points are the `paths` of tsconfig.json. Whatever else names them is derived here.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const manifest = JSON.parse(readFileSync(`${root}package.json`, 'utf8'));
const { paths } = JSON.parse(readFileSync(`${root}tsconfig.json`, 'utf8')).compilerOptions;

/** For `got-through/redis`, the subpath is `./redis` and the stem is `integrations/redis/index`. */
export const entries = Object.entries(paths).map(([name, [source]]) => ({
  name,
  source,
  subpath: `.${name.slice(manifest.name.length)}`,
  stem: source.replace(/^\.\/src\/|\.ts$/g, ''),
}));

/** Whoever can `require` an ES module gets the copy that `import` gets: Node, bundlers and Bun, in that order. */
function conditions(stem) {
  const esm = `./dist/${stem}.js`;
  return {
    require: {
      types: `./dist/cjs/${stem}.d.ts`,
      'module-sync': esm,
      module: esm,
      bun: esm,
      default: `./dist/cjs/${stem}.js`,
    },
    types: `./dist/${stem}.d.ts`,
    default: esm,
  };
}

const subpaths = entries.filter(({ subpath }) => subpath !== '.');

/** The fields of package.json that follow from the entry points. `typesVersions` is for `moduleResolution: node10`. */
export const derivedFields = {
  exports: {
    ...Object.fromEntries(entries.map(({ subpath, stem }) => [subpath, conditions(stem)])),
    './policy.schema.json': './dist/policy.schema.json',
    './package.json': './package.json',
  },
  typesVersions: {
    '*': Object.fromEntries(subpaths.map(({ subpath, stem }) => [subpath.slice(2), [`./dist/cjs/${stem}.d.ts`]])),
  },
};
