import { CallError, type Client } from 'got-through';
import * as z from 'zod';

export async function suggestionsFor(api: Client, user: string): Promise<string[]> {
  try {
    const schema = z.array(z.string());
    const { body } = await api.get('/users/{user}/suggestions', { params: { user }, schema, timeout: '1s' });
    return body;
  } catch (error) {
    const isOutage = error instanceof CallError && !['not-retryable', 'aborted'].includes(error.stopReason);
    if (isOutage) return [];
    throw error;
  }
}
