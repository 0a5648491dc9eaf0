// Models of servers that only the sweep needs. The command's own are in src/cli/simulator/servers.ts.
import { refusal, type Request, type Server } from '#src/cli/simulator/servers.js';

/** A quota as a token bucket: `rate` a second, of which it saves up to `burst`. */
export function bucket(rate: number, burst: number, rest: Server): Server {
  let [tokens, filledAt] = [burst, 0];
  return (request) => {
    tokens = Math.min(burst, tokens + ((request.now - filledAt) * rate) / 1000);
    filledAt = request.now;
    if (tokens < 1) return refusal;
    tokens--;
    return rest(request);
  };
}

/** Refuses with this status where `limiter` would with a 429, as nginx and HAProxy do with a 503. */
export function refusingWith(status: number, limiter: Server): Server {
  return (request) => {
    const response = limiter(request);
    return response.status === refusal.status ? { ...response, status } : response;
  };
}

/** Gives each tenant, or whatever else `keyOf` tells apart, a server of its own. */
export function oneForEach(keyOf: (request: Request) => unknown, create: () => Server): Server {
  const servers = new Map<unknown, Server>();
  return (request) => {
    const server = servers.get(keyOf(request)) ?? create();
    servers.set(keyOf(request), server);
    return server(request);
  };
}
