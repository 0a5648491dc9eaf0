import { CallError, createClient } from 'got-through';

declare const customerUrl: string;

const hooks = createClient({ publicOnly: true });

try {
  await hooks.post(customerUrl, { json: { event: 'paid' } });
} catch (error) {
  if (error instanceof CallError && error.code === 'ADDRESS_REFUSED') console.log('That URL is not public.');
  else throw error;
}
