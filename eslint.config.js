import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const wire = { regex: '^(got|undici)(/|$)', message: 'Only src/client/transport imports got or undici.' };
const outward = {
  regex: '/(adapters|api|integrations|outbox|testing)/',
  message: 'Imports point one way: adapters and integrations → client → policy.',
};
const sockets = {
  regex: '/client/|^node:(net|tls|http|https|dns)$',
  message: 'src/policy makes decisions: it knows no client and no sockets.',
};
const internals = {
  regex: '/(client|policy|integrations|outbox|testing)/(?!errors/identity|retry/retry-after|any-work/call-observer)',
  message:
    'An adapter is built on the public API alone: import src/index.ts. Only errors, quota headers and the observer of calls come from policy.',
};
const zodCore = {
  object: 'z',
  property: 'core',
  message: "As a value, z.core brings all of zod's locales into the bundle. Import the name from 'zod/v4/core'.",
};
const oneRealm = {
  selector: "BinaryExpression[operator='instanceof'][right.name=/^(ArrayBuffer|Date|Error|Promise|Uint8Array)$/]",
  message:
    "Under Jest this is false for what Node made. Use 'node:util/types', or isError of policy/errors/identity.ts.",
};

const forbid = (files, patterns, ignores = []) => ({
  files,
  ignores,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

export default defineConfig(
  { ignores: ['dist/', '**/node_modules/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      'no-restricted-properties': ['error', zodCore],
      'no-restricted-syntax': ['error', oneRealm],
    },
  },
  {
    files: ['**/*.cjs', 'scripts/build/require-shim.js', 'test/stacks/jest/**'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  { files: ['test/stacks/jest/**'], languageOptions: { globals: globals.jest } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  { files: ['test/released/*/manual/**'], rules: { '@typescript-eslint/no-unused-vars': 'off' } },
  forbid(['src/**'], [wire], ['src/client/transport/**']),
  forbid(['src/policy/**'], [wire, outward, sockets]),
  forbid(['src/client/**'], [wire, outward], ['src/client/transport/**']),
  forbid(['src/client/transport/**'], [outward]),
  forbid(['src/adapters/**', 'src/api/**'], [wire, internals]),
);
