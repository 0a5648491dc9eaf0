// Loaded first in every process that runs a frozen program. nock sees only node:http and fetch, and the programs name
// real hosts, so a change of transport must not be enough to let a request out.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { dirname, resolve } from 'node:path';

const { connect } = net.Socket.prototype;
const { lookup } = dns;

net.Socket.prototype.connect = function (...args) {
  // net.connect passes its arguments as one array.
  const [first, second] = args.flat();
  const { host, path } = typeof first === 'object' ? first : { host: second };
  if (path ? dirname(resolve(path)) !== process.cwd() : host !== '127.0.0.1')
    throw new Error(`A released program may connect only to 127.0.0.1 or its own folder, not to ${path || host}.`);
  return connect.apply(this, args);
};

dns.lookup = (name, ...args) => {
  if (!net.isIP(name)) throw new Error(`A released program may not look up ${name}.`);
  return lookup(name, ...args);
};
syncBuiltinESMExports();
