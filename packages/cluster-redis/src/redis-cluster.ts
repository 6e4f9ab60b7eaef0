import type { Cluster, Redis } from 'ioredis';
import type { RedisConnection } from './connection.ts';
import { asSetupFault, ClosedFault, LinkFault, unlessRefused } from './faults.ts';
import { findServer, type Primary, type SeparateStore, type StoreCommand } from './primary.ts';
import { CLIENT_OPTIONS, type Session } from './session.ts';
import type { Host } from './url.ts';

/** A new attempt asks the hosts of the URL, and up to this many of the nodes that the cluster had before. */
const MAX_KNOWN_NODES = 16;
/** The epoch rises when an election begins, and the nodes hear of its result a little later. */
const REFRESHES_AFTER_ELECTION = 3;

/**
 * Returns a function that finds a Redis Cluster. ioredis spreads the store over the shards. The topics of all workers go
 * through one node, the primary for `homeKey`, because messages through several nodes could overtake each other.
 */
export function clusterFinder(homeKey: string): (session: Session) => Promise<Primary> {
  let known: Host[] = [];
  return async (session) => {
    const hosts = new Map(
      [...session.target.url.hosts, ...known].map((one) => [`${one.host}:${one.port}`, one]),
    );
    // ioredis reports every failure of a node in the same words, so we ask one ourselves first.
    const { seed, slot } = await session.askAny([...hosts.values()], async (asking, host) => {
      const node = await asking.connect(host);
      const reply = node.run((client) => client.cluster('KEYSLOT', homeKey));
      return { seed: host, slot: await reply.catch(asSetupFault('use it as a cluster')) };
    });
    const cluster = await connectCluster(session, seed);
    const home = cluster.slots[slot]?.[0];
    if (!home) throw new LinkFault(`no node serves the slot ${slot}`);
    known = cluster.nodes().slice(0, MAX_KNOWN_NODES).map(hostOf);
    const colon = home.lastIndexOf(':');
    const primary = await findServer(session, {
      host: home.slice(0, colon),
      port: Number(home.slice(colon + 1)),
    });
    return { ...primary, store: new ShardedStore(cluster, primary.commands) };
  };
}

async function connectCluster(session: Session, seed: Host): Promise<Cluster> {
  const { ioredis, url, tls } = session.target;
  const cluster = new ioredis.Cluster([seed], {
    lazyConnect: true,
    enableReadyCheck: false,
    clusterRetryStrategy: null,
    // With a delay, ioredis would send a command again that may have been carried out.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    // A certificate is checked against the host's name, so that must not be replaced by an address.
    dnsLookup: (host, done) => done(null, host),
    redisOptions: { ...CLIENT_OPTIONS, ...url.credentials, ...(tls && { tls }) },
  });
  const lost = new ClosedFault('none of its nodes answers');
  cluster
    .on('+node', (node: Redis) => session.adopt(node))
    .on('error', () => session.end(lost))
    .on('end', () => session.end(lost));
  session.ended.then(() => cluster.disconnect());
  await Promise.race([cluster.connect(), session.ended.then((cause) => Promise.reject(cause))]);
  return cluster;
}

/** The store's commands, which ioredis sends to the shard of each key. */
class ShardedStore implements SeparateStore {
  readonly #cluster: Cluster;
  readonly #home: RedisConnection;
  readonly #running = new Set<Promise<unknown>>();
  #epoch: string | undefined;
  #refreshesLeft = 0;

  constructor(cluster: Cluster, home: RedisConnection) {
    this.#cluster = cluster;
    this.#home = home;
  }

  run<T>(command: StoreCommand<T>): Promise<T> {
    const result = command(this.#cluster);
    const forget = (): boolean => this.#running.delete(result);
    this.#running.add(result);
    result.then(forget, forget);
    return result;
  }

  shards(): Redis[] {
    return this.#cluster.nodes('master');
  }

  settled(): Promise<unknown> {
    return Promise.allSettled(this.#running);
  }

  async check(): Promise<void> {
    // The pings keep Redis's `timeout` from closing these connections. A failure closes only that node's.
    for (const node of this.#cluster.nodes()) if (node.status === 'ready') node.ping().catch(() => {});
    // Without this, an idle worker would learn of a failover only by a call that fails on the dead node.
    const info = await this.#home.run((client) => client.cluster('INFO')).catch(unlessRefused);
    const epoch = /^cluster_current_epoch:(\d+)/m.exec(String(info))?.[1];
    if (epoch !== this.#epoch) this.#refreshesLeft = REFRESHES_AFTER_ELECTION;
    this.#epoch = epoch;
    if (this.#refreshesLeft-- > 0) this.#cluster.refreshSlotsCache();
  }
}

function hostOf({ options: { host = '', port = 0 } }: Redis): Host {
  return { host, port };
}
