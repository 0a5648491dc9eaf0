export { createPostmarkAccount } from './account.js';
export { isUnconfirmedSend, PostmarkError } from './errors/classes.js';
export { createPostmark } from './server.js';
export { WebhookError } from './webhooks/error.js';
export { readWebhook } from './webhooks/read.js';

export type { PostmarkAccount, PostmarkAccountOptions } from './account.js';
export type { PostmarkCallOptions } from './options.js';
export type { OutboundMessage } from './resources/messages/outbound.js';
export type { Message, TemplatedMessage } from './sending/message/message.js';
export type { SendOptions } from './sending/plan.js';
export type { BatchResult, SendResult } from './sending/results.js';
export type { Postmark, PostmarkOptions } from './server.js';
export type { WebhookEvent } from './webhooks/events.js';
export type { WebhookOptions } from './webhooks/read.js';
