import { createClient } from 'got-through';

const { attempts } = await createClient().get('https://api.example.com/v1/users/7');
console.log(attempts[0]?.timings); // { queued: 0, dns: 4, connect: 21, tls: 43, firstByte: 88, download: 2 }
