import { createClient } from 'got-through';
import { anthropicPolicy } from 'got-through/policies';

declare const apiKey: string;
declare const model: string;

const anthropic = createClient(anthropicPolicy).extend({ headers: { 'x-api-key': apiKey } });
await anthropic.post('/v1/messages', { json: { model, max_tokens: 100, messages: [{ role: 'user', content: 'Hi' }] } });
