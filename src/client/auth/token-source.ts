import type { TokenProvider } from './token-provider.js';

type GiveToken = (context: { refresh: boolean }) => string | PromiseLike<string>;

/** The Authorization header of one attempt, and how many refreshes had finished when it was asked for. */
export interface Grant {
  readonly authorization: string;
  readonly generation: number;
}

interface Refresh {
  readonly generation: number;
  readonly fresh: Promise<Grant>;
  /** Unset once it has finished. */
  pendingSince: number | undefined;
}

const sources = new WeakMap<GiveToken, TokenSource>();

/** Asks a user's `bearer` function for tokens, and lets calls that fail together share one refresh. */
export class TokenSource {
  readonly #give: GiveToken;
  readonly #provider: TokenProvider | undefined;
  /** By the header that was refused: a function may give each tenant a token of its own. */
  readonly #refreshes = new Map<string, Refresh>();
  #generation = 0;

  private constructor(give: GiveToken, provider?: TokenProvider) {
    this.#give = give;
    this.#provider = provider;
  }

  /** One source per function, so that calls which each set `auth` still share refreshes. */
  static of(give: GiveToken): TokenSource {
    const source = sources.get(give) ?? new TokenSource(give);
    sources.set(give, source);
    return source;
  }

  /** Calls that are given `bearer` ask `provider` for their tokens, and never call `bearer` itself. */
  static register(bearer: GiveToken, provider: TokenProvider): void {
    sources.set(bearer, new TokenSource(() => provider.token(), provider));
  }

  /** Tokens read from files often end in a line break, which is no part of them. */
  static header(token: unknown): string | undefined {
    return typeof token === 'string' && /^[ -~]+$/.test(token.trim()) ? `Bearer ${token.trim()}` : undefined;
  }

  async grant(refresh = false): Promise<Grant> {
    const generation = this.#generation;
    const authorization = TokenSource.header(await this.#give({ refresh }));
    if (authorization === undefined) throw new TypeError('auth.bearer must give a token: printable ASCII text.');
    return { authorization, generation };
  }

  /** Tells the provider, if there is one, of a 401, and returns whether a refresh is worth asking for. */
  noteRefusal({ authorization }: Grant, inVain: boolean): boolean {
    return this.#provider?.refused(authorization.slice('Bearer '.length), inVain) ?? true;
  }

  /** The function's current token. If that is still the `refused` token, the function caches none, and `fresh` is used. */
  async grantAfter(refused: Grant, fresh: Grant): Promise<Grant> {
    const grant = await this.grant();
    return grant.authorization === refused.authorization ? fresh : grant;
  }

  /** A grant to replace `refused`. A refresh pending since before `patientSince` is taken to be stuck. */
  replace(refused: Grant, now: number, patientSince: number): Promise<Grant> {
    const known = this.#refreshes.get(refused.authorization);
    if (
      known &&
      (known.pendingSince === undefined ? known.generation > refused.generation : known.pendingSince > patientSince)
    ) {
      return known.pendingSince === undefined
        ? known.fresh.then((fresh) => this.grantAfter(refused, fresh))
        : known.fresh;
    }
    const refresh = { generation: 0, fresh: this.grant(true), pendingSince: now as number | undefined };
    const finish = (): void => {
      refresh.generation = ++this.#generation;
      refresh.pendingSince = undefined;
    };
    refresh.fresh.then(finish, finish);
    this.#refreshes.delete(refused.authorization);
    this.#refreshes.set(refused.authorization, refresh);
    if (this.#refreshes.size > 100) this.#refreshes.delete(this.#refreshes.keys().next().value as string);
    return refresh.fresh;
  }
}
