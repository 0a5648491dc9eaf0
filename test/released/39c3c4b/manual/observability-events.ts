import { createClient } from 'got-through';

const api = createClient({
  onEvent: (event) => {
    if (event.type !== 'attempt' && event.type !== 'success') console.warn(JSON.stringify(event));
  },
});
