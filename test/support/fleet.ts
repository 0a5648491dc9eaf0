import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Starts a real process with a client on Redis. Its methods are the commands of fleet-member.ts, and `stop`. */
export async function startMember(port, driver) {
  const child = fork(new URL('fleet-member.ts', import.meta.url), [JSON.stringify({ port, driver })], {
    execArgv: ['--import', 'tsx'],
  });
  const exited = once(child, 'exit');
  const died = exited.then(() => Promise.reject(new Error('A process of the fleet has ended.')));
  died.catch(() => {});
  const waiting = new Map();
  child.on('message', ({ id, output }) => waiting.get(id)(output));
  const answerTo = (id) => Promise.race([new Promise((resolve) => waiting.set(id, resolve)), died]);
  await answerTo(0);

  const command =
    (name) =>
    (input = {}) => {
      child.send({ id: waiting.size, command: name, input });
      return answerTo(waiting.size);
    };
  const stop = async () => void (child.kill(), await exited);
  return { start: command('start'), calls: command('calls'), load: command('load'), events: command('events'), stop };
}

/** Half of the processes use node-redis, and half ioredis. */
export function startFleet(port, size) {
  return Promise.all(Array.from({ length: size }, (_, index) => startMember(port, index % 2 ? 'ioredis' : 'redis')));
}
