const repo = '/repos/[^/]+/[^/]+';
const owner = '/(?:orgs|enterprises)/[^/]+';

/** The paths that do not draw on the core quota. The first that fits counts. */
const quotas = Object.entries({
  'search/code': '/search/code',
  search: '/search',
  graphql: '/graphql',
  rate_limit: '/rate_limit',
  dependency_sbom: `${repo}/dependency-graph/sbom`,
  dependency_snapshots: `${repo}/dependency-graph/snapshots`,
  code_scanning_upload: `${repo}/code-scanning/sarifs$`,
  code_scanning_autofix: `${repo}/code-scanning/alerts/[^/]+/autofix`,
  actions_runner_registration: `(?:${repo}|${owner})/actions/runners/registration-token`,
  source_import: `${repo}/import`,
  integration_manifest: '/app-manifests',
  scim: '/scim',
  audit_log_streaming: `${owner}/audit-log/stream(?:s|-key)`,
  audit_log: `${owner}/audit-log`,
  // GitHub Enterprise Server has the same paths under /api and /api/v3.
}).map(([name, path]) => [name, new RegExp(`^(?:/api(?:/v3)?)?${path}(?:/|$)`)] as const);

export function quotaOf(url: string): string {
  const { pathname } = new URL(url);
  return quotas.find(([, path]) => path.test(pathname))?.[0] ?? 'core';
}
