import { Redis } from 'ioredis';
import { freePort, startRedis } from './processes.js';
import { until } from './servers.js';

/** A Redis Cluster of two shards, which keep their files in `folder`. */
export async function startCluster(folder) {
  const shards = await Promise.all(
    [0, 1].map(async (index) => {
      const bus = String(await freePort());
      const flags = `--cluster-enabled yes --cluster-port ${bus} --cluster-announce-ip 127.0.0.1 --cluster-node-timeout 60000`;
      const node = await startRedis(undefined, ...flags.split(' '), '--dir', folder, '--cluster-config-file', bus);
      const admin = new Redis(node.port, '127.0.0.1');
      await admin.call('CLUSTER', 'ADDSLOTSRANGE', index * 8192, index * 8192 + 8191);
      await admin.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
      return { ...node, bus, admin };
    }),
  );
  await shards[0].admin.call('CLUSTER', 'MEET', '127.0.0.1', shards[1].port, shards[1].bus);
  for (const { admin } of shards)
    await until(async () => (await admin.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
  return {
    shards,
    shardOf: async (key) => shards[(await shards[0].admin.call('CLUSTER', 'KEYSLOT', key)) >> 13],
    stop: () => Promise.all(shards.map(({ admin, stop }) => (admin.disconnect(), stop()))),
  };
}
