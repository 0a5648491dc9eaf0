import { CallError, HttpError, type Client } from 'got-through';

declare const api: Client;

try {
  await api.post('/orders', { json: { item: 'widget' } });
} catch (error) {
  if (error instanceof HttpError && error.status === 422) console.log('Refused:', error.response.body);
  else if (error instanceof CallError && error.effect === 'none') console.log('No order was made.');
  else throw error;
}
