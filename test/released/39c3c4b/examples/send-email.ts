// Sends one real email through Postmark. The sender must be a confirmed sender signature of your account.
//
//   POSTMARK_SERVER_TOKEN=... npx tsx examples/send-email.ts shop@example.com ada@example.com
//
// With the token POSTMARK_API_TEST, Postmark checks the message and delivers nothing.
// POSTMARK_BASE_URL points it at another server, such as the fake of got-through/testing.
import { CallError } from 'got-through';
import { createPostmark, isUnconfirmedSend, PostmarkError } from 'got-through/postmark';

const { POSTMARK_SERVER_TOKEN: serverToken, POSTMARK_BASE_URL: baseUrl } = process.env;
const [From, To] = process.argv.slice(2);
if (!serverToken || !From || !To) {
  console.error('Usage: POSTMARK_SERVER_TOKEN=... npx tsx examples/send-email.ts FROM TO');
  process.exit(2);
}

try {
  const postmark = createPostmark({ serverToken, baseUrl });
  const sent = await postmark.sendEmail({ From, To, Subject: 'Hello from got-through', TextBody: 'It got through.' });
  console.log(`Sent. MessageID ${sent.MessageID}`);
} catch (error) {
  if (!(error instanceof CallError)) throw error;
  console.error(error.message);
  if (error instanceof PostmarkError && error.postmarkMessage) console.error(`Postmark says: ${error.postmarkMessage}`);
  if (isUnconfirmedSend(error)) console.error(`sendId: ${error.sendId}`);
  process.exitCode = 1;
}
