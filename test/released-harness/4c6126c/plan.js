/** Not programs: they run when examples/image-service/demo.ts imports them. */
export const modules = ['gallery', 'oauth-echo', 'refusal', 'service', 'upload'].map(
  (name) => `examples/image-service/${name}.ts`,
);

export const needsServer = { 'manual/fleet-redis.ts': 'Redis' };
