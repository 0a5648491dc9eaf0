import { invalidOption } from '../../policy/errors/classes.js';
import { parseBaseUrl, parseHttpUrl, type BaseUrl } from '../request/url.js';

/** The list belongs to its `baseUrl`, so a later layer that sets another does not inherit it. */
export function withFailover(base: BaseUrl | undefined, given: ReadonlyArray<string | URL>): BaseUrl | undefined {
  if (given.length === 0) return base && { ...base, failover: undefined };
  if (!base) throw invalidOption('failover', 'needs baseUrl, which is the first choice');
  const folders = new Set([base.folder]);
  const failover = given.map((url, index) => {
    const option = `failover.${index}`;
    const other = parseBaseUrl(parseHttpUrl(option, String(url)));
    if (other.authorization !== undefined || other.search !== '')
      throw invalidOption(option, 'cannot have credentials or a query: it gets those of baseUrl');
    if (folders.has(other.folder)) throw invalidOption(option, 'repeats baseUrl or an earlier entry');
    folders.add(other.folder);
    return other;
  });
  return { ...base, failover };
}
