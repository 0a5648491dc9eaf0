import type { ClientOptions } from 'got-through';

const shippingPolicy: ClientOptions = {
  baseUrl: 'https://shipping.example.com/v2',
  provider: {
    origins: ['https://shipping.example.com', 'https://labels.example.com'],
    timeout: { attempt: '1m', total: '3m' },
    isRead: ({ url }) => url.endsWith('/quotes'),
  },
};
