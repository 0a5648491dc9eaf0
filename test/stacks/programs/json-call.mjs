// The smallest real program. It prints which files of its bundle it has loaded by the end of one retried call.
import { createServer } from 'node:http';
import { Session } from 'node:inspector';
import { createClient } from 'got-through';

const statuses = [503, 200];
const server = createServer((_request, response) =>
  response.writeHead(statuses.shift(), { 'content-type': 'application/json' }).end('{"ok":true}'),
);
await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
const client = createClient({ baseUrl: `http://127.0.0.1:${server.address().port}` });
const { body } = await client.get('/');
await client.close();
server.close();

const loaded = [];
const session = new Session();
session.connect();
session.on('Debugger.scriptParsed', ({ params }) => loaded.push(params.url));
session.post('Debugger.enable');
session.disconnect();
console.log(
  JSON.stringify({ body, leaked: 'require' in globalThis, loaded: loaded.filter((url) => url.startsWith('file:')) }),
);
