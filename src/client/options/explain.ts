import {
  defaultCallPolicy,
  defaultProtection,
  mergeCallPolicy,
  mergeProtection,
  withUsualTimeout,
} from '../../policy/options/defaults.js';
import { explain } from '../../policy/explain.js';
import type { ClientOptions } from './types.js';
import { checkClientOptions } from './valid-values.js';

/**
 * Says in plain text what a client with these options will do: the range of each wait, the longest a call can
 * take, the most requests it can make, and what looks like a mistake. The wording is for people, and may change.
 *
 * @example
 * console.log(explainPolicy({ timeout: '5s', retry: { attempts: 8 } }));
 */
export function explainPolicy(options: ClientOptions = {}): string {
  const checked = checkClientOptions(options);
  const extraRequest = typeof checked.auth?.bearer === 'function' ? 'a token refresh' : undefined;
  return explain(
    mergeCallPolicy(withUsualTimeout(defaultCallPolicy, checked.provider?.timeout), checked),
    mergeProtection(defaultProtection, checked),
    extraRequest,
  );
}
