import http from 'node:http';
import type { Client } from 'got-through';

declare const api: Client;

http.createServer(async (_request, response) => {
  const gone = new AbortController();
  response.on('close', () => gone.abort());
  const prices = await api.get('/prices', { signal: gone.signal, timeout: '2s' }).catch(() => undefined);
  response.writeHead(prices ? 200 : 502).end(JSON.stringify(prices?.body));
});
