import { HttpError } from '../index.js';
import type { ErrorDefinition } from './types.js';

/** Anything longer, or with spaces, is free text, and could quote the request. */
const codePattern = /^[\w.:/-]{1,100}$/;
/** A server may echo a credential as its code. Words and small numbers make no long run of letters with digits. */
const keyPattern = /(?=[a-z]*\d)[a-z\d]{16}/i;

/** The errors of one API. */
export class ApiErrors<Failure> {
  readonly #definition: ErrorDefinition<Failure> | undefined;
  readonly #known = new WeakSet<object>();

  constructor(definition: ErrorDefinition<Failure> | undefined) {
    this.#definition = definition;
  }

  readonly has = (error: unknown): error is HttpError & { readonly data: Failure } => this.#known.has(error as object);

  /** Gives an `HttpError` its checked body and its code, and throws it again. */
  readonly rethrow = async (error: unknown): Promise<never> => {
    // A schema or a callback that fails must not hide what the server did.
    if (error instanceof HttpError) await this.#describe(error).catch(() => undefined);
    throw error;
  };

  async #describe(error: HttpError): Promise<void> {
    const { body } = error.response;
    const result = (await this.#definition?.schema['~standard'].validate(body)) ?? { value: body as Failure };
    if (result.issues) return;
    Object.defineProperty(error, 'data', { value: result.value, writable: true, configurable: true });
    this.#known.add(error);
    const code = String(this.#definition?.code?.(result.value) ?? '');
    if (!codePattern.test(code) || keyPattern.test(code)) return;
    const { message, stack } = error;
    error.message = `${message} The error code is ${code}.`;
    error.stack = stack?.replace(message, () => error.message);
  }
}
