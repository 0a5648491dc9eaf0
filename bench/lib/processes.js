import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Starts a module that calls `serve`, in a process of its own. `call(name, input)` runs one of its commands. */
export async function start(url, args = [], execArgv = ['--expose-gc']) {
  const child = fork(url, args, { execArgv });
  const exited = once(child, 'exit');
  const died = exited.then(([code]) => Promise.reject(new Error(`${url} ended with ${code}.`)));
  died.catch(() => {});
  const next = async () => (await Promise.race([once(child, 'message'), died]))[0].output;
  const ready = await next();
  return {
    ready,
    call: (name, input) => (child.send({ name, input }), next()),
    stop: async () => void (child.kill(), await exited),
  };
}

/** Runs one command in a fresh process. */
export async function runOnce(url, name, input) {
  const child = await start(url);
  return child.call(name, input).finally(child.stop);
}

/** Answers the parent's commands, one at a time, and calls `leave` when the parent has gone. */
export function serve(commands, ready, leave = () => process.exit()) {
  process.on('message', async ({ name, input }) => process.send({ output: await commands[name](input) }));
  process.on('disconnect', leave);
  process.send({ output: ready });
}
