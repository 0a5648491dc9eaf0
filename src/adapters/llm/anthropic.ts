import type { ClientOptions } from '../../index.js';
import { llmPolicy } from './shared.js';

/**
 * Anthropic's API. It waits ten minutes for an answer, and keeps each model's trouble apart. A message is retried after
 * a 529 or another 5xx, as the SDK would retry it, which can bill twice.
 *
 * @example
 * const anthropic = new Anthropic({ fetch: createClient(anthropicPolicy).fetch, maxRetries: 0 });
 */
export const anthropicPolicy: Readonly<ClientOptions> = {
  ...llmPolicy({
    baseUrl: 'https://api.anthropic.com',
    reads: /\/messages\/count_tokens$/,
    generations: /\/(?:messages|complete)$/,
    // It has Anthropic call tools on other servers.
    acts: ({ mcp_servers: servers }) => Array.isArray(servers) && servers.length > 0,
    spentCredit: /spend_limit_reached$/,
  }),
  headers: { 'anthropic-version': '2023-06-01' },
};
