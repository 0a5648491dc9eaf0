import { createPostmark } from 'got-through/postmark';
import { startFakePostmark } from 'got-through/testing';

const fake = await startFakePostmark({ searchLag: '200ms' });
const postmark = createPostmark({ serverToken: 'test', baseUrl: fake.url });

fake.fail(['throttle', 'lost-reply']);
await postmark.sendEmail({ From: 'shop@example.com', To: 'ada@example.com', TextBody: 'Hello.' });
console.log(fake.deliveries.length); // 1
await fake.close();
