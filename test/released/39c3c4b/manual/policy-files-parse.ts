import { readFile } from 'node:fs/promises';
import { createClient, explainPolicy, parsePolicy } from 'got-through';

const policy = parsePolicy(await readFile('payments.policy.json'));
const api = createClient({ baseUrl: 'https://api.example.com', ...policy });
console.log(explainPolicy(policy));

const fromEnvironment = parsePolicy({ timeout: process.env.TIMEOUT, retry: { attempts: process.env.ATTEMPTS } });
