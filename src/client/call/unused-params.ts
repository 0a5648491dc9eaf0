import { processWide } from '../../policy/process-wide.js';

const warning = processWide('unused-params', () => ({ isGiven: false }));

/** Other clients call the query `params`. Programs that pass more than the path needs must keep working, so this only warns. */
export function warnOfUnusedParams(params: object, template: string): void {
  if (warning.isGiven) return;
  const unused = Object.entries(params).filter(
    ([name, value]) => value !== undefined && !template.includes(`{${name}}`),
  );
  if (unused.length === 0) return;
  warning.isGiven = true;
  const names = unused.slice(0, 5).map(([name]) => (/^[\w.-]{1,30}$/.test(name) ? name : '*'));
  process.emitWarning(
    `got-through did not send params.${names.join(', params.')}: params only fills {name} in the path. For a query string, use query.`,
    { code: 'GOT_THROUGH_UNUSED_PARAMS' },
  );
}
