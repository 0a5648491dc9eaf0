import { createClient } from 'got-through';

declare function logIn(): Promise<string>;

let token = await logIn();
const api = createClient({ auth: { bearer: async ({ refresh }) => (refresh ? (token = await logIn()) : token) } });
