// A scenario asserts what its program was written to do. It leaves out what a default may change: how often a call is
// tried, how long a backoff is, and which other fields a result has.
import { adapters } from './adapters.js';
import { bodies } from './bodies.js';
import { client } from './client.js';
import { examples } from './examples.js';
import { integrations } from './integrations.js';
import { postmark } from './postmark.js';
import { recipes } from './recipes.js';

export const scenarios = { ...adapters, ...bodies, ...client, ...examples, ...integrations, ...postmark, ...recipes };
