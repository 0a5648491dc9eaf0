import { createServer } from 'node:http';
import { readWebhook, WebhookError } from 'got-through/postmark';

const credentials = { username: 'postmark', password: process.env.WEBHOOK_PASSWORD };

createServer(async (request, response) => {
  try {
    const event = await readWebhook(request, credentials);
    if (event.RecordType === 'Bounce') console.log(event.Type, event.Email);
    if (event.RecordType === 'Inbound') console.log(event.From, event.StrippedTextReply);
    response.end();
  } catch (error) {
    console.error(error);
    if (error instanceof WebhookError) response.writeHead(error.status, error.headers).end();
    else response.writeHead(500).end();
  }
}).listen(3000);
