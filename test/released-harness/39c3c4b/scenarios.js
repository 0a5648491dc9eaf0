// Scenarios for the programs that are new or changed since 4c6126c. They assert only what this release's manual says.
import { client } from './client.js';
import { connections } from './connections.js';
import { examples } from './examples.js';
import { gettingStarted } from './getting-started.js';
import { integrations } from './integrations.js';
import { outbox } from './outbox.js';
import { policies } from './policies.js';
import { postmark } from './postmark.js';
import { providers } from './providers.js';
import { recipes } from './recipes.js';

export const scenarios = {
  ...client,
  ...connections,
  ...examples,
  ...gettingStarted,
  ...integrations,
  ...outbox,
  ...policies,
  ...postmark,
  ...providers,
  ...recipes,
};
