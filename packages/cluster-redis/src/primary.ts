import type { Cluster, Redis } from 'ioredis';
import type { RedisConnection } from './connection.ts';
import { describeFault, isRefusal, LinkFault, SetupFault } from './faults.ts';
import type { Session } from './session.ts';
import type { Host } from './url.ts';

export type StoreCommand<T> = (client: Redis | Cluster) => Promise<T>;

/** The server that carries the topics, once a session has found it. */
export interface Primary {
  /** For publishing and for the counts of subscribers. */
  commands: RedisConnection;
  /** Opens another connection to the same server. */
  connect(): Promise<RedisConnection>;
  /** Unset, the store's commands go over `commands`. */
  store?: {
    run<T>(command: StoreCommand<T>): Promise<T>;
    /** Settles when every command that has been run so far has. */
    settled(): Promise<unknown>;
  };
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

export function unlessRefused(error: unknown): void {
  if (!isRefusal(error)) throw error;
}

/** Returns a handler for the failure of a command without which Redis is of no use to us. */
export function asSetupFault(purpose: string): (error: unknown) => never {
  return (error) => {
    throw isRefusal(error) ? new SetupFault(`we cannot ${purpose}, as ${describeFault(error)}`) : error;
  };
}
