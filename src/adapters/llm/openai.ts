import * as z from 'zod';
import type { ClientOptions } from '../../index.js';
import { llmPolicy } from './shared.js';

const mcpTool = z.object({ type: z.literal('mcp') });

/**
 * OpenAI's API, and gateways that speak it. It waits ten minutes for an answer, and keeps each model's trouble apart.
 * A generation is retried after a 5xx, as the SDK would retry it, which can bill twice.
 *
 * @example
 * const openai = new OpenAI({ fetch: createClient(openaiPolicy).fetch, maxRetries: 0 });
 */
export const openaiPolicy: Readonly<ClientOptions> = llmPolicy({
  baseUrl: 'https://api.openai.com/v1',
  // The SDK trades a workload's identity for a token here.
  anonymousOrigins: ['https://auth.openai.com'],
  reads: /\/(?:responses\/input_tokens|vector_stores\/[^/]+\/search)$/,
  generations:
    /\/(?:completions|embeddings|moderations|responses(?:\/compact)?|images\/(?:generations|edits|variations)|audio\/(?:speech|transcriptions|translations))$/,
  // It adds to a conversation, starts a job, or has OpenAI call tools on other servers.
  acts: ({ conversation, background, tools }) =>
    Boolean(conversation) ||
    background === true ||
    (Array.isArray(tools) && tools.some((tool) => mcpTool.safeParse(tool).success)),
  spentCredit: /^(?:insufficient_quota|credit_balance_exhausted)$|_(?:spend|usage)_limit_exceeded$/,
});
