// Reads each URL in turn and prints how it went. It is run with a cap on its heap.
import { buffer } from 'node:stream/consumers';
import { undiciTransport } from '../../src/client/transport/undici/index.js';
import { createClient } from '../../src/index.js';

const transport = process.env.TRANSPORT === 'undici' ? undiciTransport() : undefined;
const client = createClient({ transport, retry: false, timeout: { attempt: '1m', total: '1m' } });

async function read({ url, way, options }) {
  if (way === 'download') return (await client.download(url, options)).bytes;
  if (way === 'stream') return (await buffer((await client.stream(url, options)).body)).length;
  return (await client.get(url, options)).body.length;
}

const results = [];
for (const call of JSON.parse(process.argv[2]))
  results.push(await read(call).catch((error) => `${error.name}: ${error.message}`));
console.log(JSON.stringify(results));
await client.close();
