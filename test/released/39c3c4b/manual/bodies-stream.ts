import { pipeline } from 'node:stream/promises';
import type { Client } from 'got-through';

declare const api: Client;

const { body } = await api.stream('/export');
await pipeline(body, process.stdout);
