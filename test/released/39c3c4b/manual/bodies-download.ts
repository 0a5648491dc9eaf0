import type { Client } from 'got-through';

declare const api: Client;

const { path, bytes, contentType, saved, existed } = await api.download('/photos/7', {
  to: 'photos/',
  accept: ['image/*'],
  onConflict: 'unique',
});
