import { start } from '../processes.js';

const at = (path) => new URL(path, import.meta.url);

/**
 * Starts a case's server and the processes of the client called `name`. The function returned plays it, and gives its figures.
 *
 * - `model`, `limiter` and `closedFor` describe the server, and `host` is where the client looks for it.
 * - `client` has an `attempt` timeout for every client, and `patient` and a `total` timeout for ours.
 * - `calls` are dealt out among `processes`. Each makes them at their times, or from `loops` loops, and stops at `until`.
 * - `load` decides how many play side by side: see batches.js.
 * - `judge(calls, seen)` gives the figures, from how the calls ended and what the server saw.
 */
export async function prepare(name, trouble) {
  const { model, limiter, closedFor, host = '127.0.0.1', client = {} } = trouble;
  const { calls, processes = 1, loops, until = 60_000, judge } = trouble;
  const server = await start(at('server.js'), [JSON.stringify({ model, limiter, closedFor })], ['--import', 'tsx']);
  const callers = await Promise.all(Array.from({ length: processes }, () => start(at('caller.js'))));
  const url = `http://${host}:${server.ready}`;
  await Promise.all(callers.map((caller) => caller.call('connect', { name, url, setUp: client })));

  const shareOf = (turn) => calls.filter((_call, index) => index % processes === turn);
  return async () => {
    await server.call('begin');
    const ended = await Promise.all(
      callers.map((caller, turn) => caller.call('play', { calls: shareOf(turn), loops, until }).finally(caller.stop)),
    );
    return judge(ended.flat(), await server.call('seen').finally(server.stop));
  };
}
