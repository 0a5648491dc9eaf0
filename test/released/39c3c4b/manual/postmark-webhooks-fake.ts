import { startFakePostmark } from 'got-through/testing';

declare const url: string;

const fake = await startFakePostmark();
const credentials = { username: 'postmark', password: 'test' };
const { status } = await fake.sendWebhook(url, { RecordType: 'Bounce', Email: 'ada@example.com' }, credentials);
await fake.close();
