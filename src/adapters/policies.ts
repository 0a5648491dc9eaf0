export { githubPolicy } from './github.js';
export { slackPolicy } from './slack.js';
export { stripePolicy } from './stripe.js';
