import { createClient } from 'got-through';
import { githubPolicy } from 'got-through/policies';

declare const token: string;

const github = createClient({ ...githubPolicy, auth: { bearer: token } });
await github.get('/repos/{owner}/{repo}', { params: { owner: 'nodejs', repo: 'node' } });
