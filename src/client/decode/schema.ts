import type { Fault } from '../../policy/outcome/outcome.js';
import type { SchemaIssue } from '../../policy/vocabulary.js';

const shownIssues = 3;

/** Names where the body is wrong. A schema's own messages can quote values, so they stay in `error.issues`. */
export function schemaMismatch(status: number, issues: readonly SchemaIssue[]): Fault {
  const more = issues.length > shownIssues ? `, and ${issues.length - shownIssues} more` : '';
  const paths = issues.slice(0, shownIssues).map(describe).join(', ');
  const summary = `answered ${status}, but the reply fails the schema at ${paths}${more}; see error.issues`;
  return { kind: 'response', code: 'SCHEMA_MISMATCH', summary, issues };
}

function describe(issue: SchemaIssue): string {
  const keys = (issue.path ?? []).map((step) => String(typeof step === 'object' ? step.key : step));
  // The keys of a record are data, so only those that look like field names or indexes are shown.
  const path = ['body', ...keys.map((key) => (/^(?:[a-z_]{1,30}\d{0,2}|\d{1,6})$/i.test(key) ? key : '*'))].join('.');
  const { expected } = issue as { expected?: unknown };
  return typeof expected === 'string' && /^[a-z]{1,12}$/.test(expected) ? `${path} (expected ${expected})` : path;
}
