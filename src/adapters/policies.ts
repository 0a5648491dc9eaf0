export { githubPolicy } from './github/index.js';
export { anthropicPolicy } from './llm/anthropic.js';
export { openaiPolicy } from './llm/openai.js';
export { slackPolicy } from './slack/index.js';
export { stripePolicy } from './stripe.js';
export { webhookPolicy } from './webhook.js';
