import type { Cluster, Redis } from 'ioredis';
import type { RedisConnection } from './connection.ts';
import { asSetupFault, LinkFault, unlessRefused } from './faults.ts';
import type { Session } from './session.ts';
import type { Host } from './url.ts';

export type StoreCommand<T> = (client: Redis | Cluster) => Promise<T>;

export interface SeparateStore {
  run<T>(command: StoreCommand<T>): Promise<T>;
  /** The primary of each shard. */
  shards(): Redis[];
  /** Settles when every command that has been run so far has. */
  settled(): Promise<unknown>;
  /** Called each second. */
  check(): Promise<void>;
}

/** The server that carries the topics, once a session has found it. */
export interface Primary {
  /** For publishing and for the counts of subscribers. */
  commands: RedisConnection;
  /** Opens another connection to the same server. */
  connect(): Promise<RedisConnection>;
  /** Unset, the store's commands go over `commands`. */
  store?: SeparateStore;
}

export async function findServer(
  session: Session,
  host: Host = session.target.url.hosts[0],
): Promise<Primary> {
  return { commands: await session.connect(host), connect: () => session.connect(host) };
}

/** ioredis would go on in database 0 if its own SELECT were refused, so we send it ourselves. */
export async function selectDatabase({ commands }: Primary, database: number): Promise<void> {
  if (database === 0) return;
  await commands.run((client) => client.select(database)).catch(asSetupFault(`select database ${database}`));
}

/** Throws if the server is a replica. A replica that accepts writes gives no other sign of that. */
export async function checkRole({ commands }: Primary): Promise<void> {
  // Unlike ROLE and INFO, HELLO is open to every account. A proxy may not know it.
  const reply = await commands.run((client) => client.call('HELLO', 2)).catch(unlessRefused);
  if (Array.isArray(reply) && reply[reply.indexOf('role') + 1] === 'replica')
    throw new LinkFault('it is a replica');
}
