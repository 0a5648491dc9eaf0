// The layers of the folders and loose files under src/policy and src/client, highest first. Each may import only from the
// layers below its own. The lint rule is made from this list, and a test holds the drawing in docs/architecture.md to it.
export const layers = {
  client: [
    ['create-client.ts'],
    ['client.ts', 'fetch'],
    ['download', 'paginate', 'stream'],
    ['pipeline.ts', 'run'],
    ['cache'],
    ['stages'],
    ['exchange'],
    ['http-attempt.ts'],
    ['transfer'],
    ['call'],
    ['options'],
    ['auth', 'observe', 'transport'],
    ['endpoints', 'request'],
    ['decode'],
  ],
  policy: [
    ['any-work', 'explain.ts'],
    ['gate'],
    ['fleet', 'retry'],
    ['breaker'],
    ['limits'],
    ['traffic'],
    ['call'],
    ['debug', 'options'],
    ['events.ts', 'time'],
    ['errors'],
    ['outcome', 'routes'],
    ['heap.ts', 'process-wide.ts', 'tuning.ts', 'vocabulary.ts'],
  ],
};
