import { CallError, createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';
import * as z from 'zod';

const server = await startFaultServer([422, 'reset', { status: 201, body: { surprise: true } }]);
const api = createClient({ baseUrl: server.url });
const Order = z.object({ id: z.string() });

async function placeOrder(item: string): Promise<string> {
  try {
    const { body } = await api.post('/orders', { json: { item }, schema: Order });
    return `placed as ${body.id}`;
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    switch (error.effect) {
      case 'none':
        return 'not placed';
      case 'unknown':
        return 'perhaps placed';
      case 'applied':
        return 'placed, but the reply was unusable';
    }
  }
}

console.log(await placeOrder('widget')); // not placed
console.log(await placeOrder('widget')); // perhaps placed
console.log(await placeOrder('widget')); // placed, but the reply was unusable

await server.close();
