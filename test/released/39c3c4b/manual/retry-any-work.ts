import { retry } from 'got-through';

declare function readRows(signal: AbortSignal): Promise<string[]>;

const rows = await retry(({ attempt, signal }) => readRows(signal), { attempts: 3, timeout: { attempt: '2s' } });
