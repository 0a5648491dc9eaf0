// Loaded first in every process that runs a frozen program. nock sees only node:http and fetch, and the programs name
// real hosts, so a change of transport must not be enough to let a request out.
import net from 'node:net';

const { connect } = net.Socket.prototype;

net.Socket.prototype.connect = function (...args) {
  // net.connect passes its arguments as one array.
  const [first, second] = args.flat();
  const host = typeof first === 'object' ? first.host : second;
  if (host !== '127.0.0.1') throw new Error(`A released program may connect only to 127.0.0.1, not to ${host}.`);
  return connect.apply(this, args);
};
