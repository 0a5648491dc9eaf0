/** A connected client, cluster, pool or sentinel of node-redis or ioredis. */
export interface RedisClient {
  eval(script: string, ...rest: never[]): unknown;
}

/** What the drivers have, as far as it is used or tells them apart. */
interface AnyClient {
  eval(script: string, ...rest: unknown[]): unknown;
  sendCommand?(...rest: unknown[]): unknown;
  on?(event: 'error', listener: () => void): unknown;
  off?(event: 'error', listener: () => void): unknown;
  readonly options?: { readonly legacyMode?: boolean };
  readonly v4: AnyClient;
  readonly isOpen?: boolean;
  readonly isCluster?: boolean;
}

type Evaluate = (script: string, key: string, values: string[]) => unknown;

/** One interface over every version and mode of node-redis and ioredis. */
export class Driver {
  /** One key may be out of reach while another is not. */
  readonly sharded: boolean;
  readonly evaluate: Evaluate;
  readonly #client: AnyClient;
  // An 'error' event with no listener would end the process when Redis goes away.
  readonly #ignoreError = (): void => undefined;

  constructor(redis: RedisClient) {
    const client = (this.#client = redis as AnyClient);
    this.sharded = client.isCluster === true || 'getSlotMaster' in client || 'masters' in client;
    this.evaluate = evaluatorOf(client, this.sharded);
  }

  attach(): void {
    this.#client.on?.('error', this.#ignoreError);
  }

  detach(): void {
    this.#client.off?.('error', this.#ignoreError);
  }

  /** A driver's message can hold the connection URL, so only the error's code or class is kept. */
  describe(error: unknown): string {
    if (this.#client.isOpen === false) return 'The Redis client is not connected';
    const { code, message, constructor } = Object(error) as NodeJS.ErrnoException;
    return `Redis failed (${/^[A-Z]{3,}\b/.exec(String(message))?.[0] ?? code ?? constructor.name})`;
  }
}

function evaluatorOf(client: AnyClient, sharded: boolean): Evaluate {
  const isIoredis = 'defineCommand' in client;
  if (isIoredis) return (script, key, values) => client.eval(script, 1, key, ...values);

  // The cluster client's own `eval` ignores the key, and may pick the wrong node.
  const isVersion4Cluster = sharded && 'commandsExecutor' in client;
  if (isVersion4Cluster)
    return (script, key, values) => client.sendCommand?.(key, false, ['EVAL', script, '1', key, ...values]);

  // The callback client that `legacy()` returns can be told from a promise client only by its class name.
  const isFromLegacyMethod = (client.constructor as { name: string } | undefined)?.name.includes('RedisLegacyClient');
  if (isFromLegacyMethod) {
    return (script, key, values) =>
      new Promise((resolve, reject) => {
        client.eval(script, 1, key, ...values, (error: Error | null, reply: unknown) =>
          error ? reject(error) : resolve(reply),
        );
      });
  }

  const withPromises = client.options?.legacyMode ? client.v4 : client;
  return (script, key, values) => withPromises.eval(script, { keys: [key], arguments: values });
}
