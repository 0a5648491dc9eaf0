import { createClient } from 'got-through';
import { githubPolicy, openaiPolicy } from 'got-through/policies';
import OpenAI from 'openai';

declare const token: string;

// Call the provider yourself,
const github = createClient({ ...githubPolicy, auth: { bearer: token } });
await github.get('/repos/{owner}/{repo}', { params: { owner: 'nodejs', repo: 'node' } });

// or put the policy under its SDK.
const openai = new OpenAI({ fetch: createClient(openaiPolicy).fetch, maxRetries: 0 });
