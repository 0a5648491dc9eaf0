/** What a server does with a request: `after` is infinite if it never answers, and `status` 0 if its port is closed. */
export interface Response {
  readonly status: number;
  readonly after: number;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Request {
  readonly path: string;
  /** Its Authorization header, if it has one. */
  readonly tenant?: string | undefined;
  readonly now: number;
  readonly random: number;
}

/** A model of a server. It is asked once for each request, in the order in which they arrive. */
export type Server = (request: Request) => Response;

/** Answers 200 after `latency`, or after anything up to twice that if it is `uneven`. */
export function healthy(latency: number, uneven = false): Server {
  return ({ random }) => ({ status: 200, after: uneven ? 2 * latency * ((random * 1000) % 1) : latency });
}

/** Fails the requests that `fails` picks, and leaves the rest to `rest`. */
export function failing(fails: (request: Request) => boolean, failure: Response, rest: Server): Server {
  return (request) => (fails(request) ? failure : rest(request));
}

export const refusal: Response = { status: 429, after: 0 };

/** Takes `limit` requests in each window of `per`, and refuses the rest with a 429, which is bare unless `namesWait`. */
export function quota(limit: number, per: number, rest: Server, namesWait = false): Server {
  let [endsAt, used] = [-Infinity, 0];
  return (request) => {
    if (request.now >= endsAt) [endsAt, used] = [request.now + per, 0];
    if (++used <= limit) return rest(request);
    return namesWait
      ? { ...refusal, headers: { 'retry-after': String(Math.ceil((endsAt - request.now) / 1000)) } }
      : refusal;
  };
}

/** Works on `count` requests at a time, and refuses the rest with a bare 429. */
export function slots(count: number, work: Server): Server {
  const freeAt = new Array<number>(count).fill(0);
  return (request) => {
    const slot = freeAt.findIndex((at) => at <= request.now);
    if (slot === -1) return refusal;
    const response = work(request);
    freeAt[slot] = request.now + response.after;
    return response;
  };
}

/** Works on `count` requests at a time. The rest queue, and are served even if their callers have gone. */
export function workers(count: number, work: Server): Server {
  const freeAt = new Array<number>(count).fill(0);
  return (request) => {
    const soonest = Math.min(...freeAt);
    const response = work(request);
    const doneAt = (freeAt[freeAt.indexOf(soonest)] = Math.max(soonest, request.now) + response.after);
    return { ...response, after: doneAt - request.now };
  };
}
