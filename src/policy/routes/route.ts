/** Calls that are alike: a method and a path template. There is one object for each, so it can be a key. */
export interface Route {
  readonly method: string;
  /** Such as `/users/{id}`. */
  readonly path: string;
  /** Such as `GET /users/{id}`. */
  readonly name: string;
}

export function makeRoute(method: string, path: string): Route {
  return { method, path, name: `${method} ${path}` };
}

/** Words with a digit or two, such as `v2`, `oauth2`, `s3` and `v1beta1`. */
const numberedWord = /^[a-z][a-z._-]*\d{1,2}(?:[a-z]{2,}\d?|\.\d)?$/;
/** An address, escaped text, or a prefix with random letters, as in `cus_NffrFeUfNV`. */
const value = /[@%=]|_[a-z]*[A-Z][a-z]*[A-Z]/;
const longestWord = 40;

/**
 * In a template the caller has marked the ids, so only what can be nothing else is taken for one more: a number, an email
 * address, or 16 characters or more with a digit. A single digit is kept, as a version.
 */
const plainId = /^\d{2,}$|@|%40|^(?=\D*\d)[^{]{16,}$/;

export function looksLikeId(segment: string, inTemplate: boolean): boolean {
  if (inTemplate) return plainId.test(segment);
  return segment.length > longestWord || (/\d/.test(segment) ? !numberedWord.test(segment) : value.test(segment));
}
