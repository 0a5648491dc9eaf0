import { openAsBlob } from 'node:fs';
import type { Client } from 'got-through';

declare const api: Client;

const body = new FormData();
body.set('video', await openAsBlob('film.mp4'), 'film.mp4');
await api.post('/videos', { body, idempotencyKey: true });
