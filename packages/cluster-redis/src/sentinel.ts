import { quote } from '@portwright/core';
import type { RedisConnection } from './connection.ts';
import { asSetupFault, LinkFault, replyCodeOf, SetupFault } from './faults.ts';
import type { Primary } from './primary.ts';
import type { Session } from './session.ts';
import type { Host, RedisUrl } from './url.ts';

const SENTINEL_TIMEOUT_MS = 1000;
/** ioredis listens to every Sentinel, so it need not hurry back to one that it has lost. */
const SENTINEL_RECONNECT_MS = 10_000;

interface Answer {
  sentinel: Host;
  /** What that Sentinel accepted. */
  credentials: RedisUrl['credentials'];
  primary: Host;
}

/** ioredis connects to the primary that the Sentinels name, and closes that connection when they announce another. */
export async function findBySentinel(session: Session): Promise<Primary> {
  const { url, tls } = session.target;
  // ioredis reports every failure of a Sentinel as "unreachable", so we ask one ourselves first.
  const { sentinel, credentials, primary } = await session.askAny(url.hosts, askSentinel);
  const commands = await session.connect(primary, url.credentials, {
    name: url.name,
    sentinels: [sentinel, ...url.hosts.filter((host) => host !== sentinel)],
    ...(credentials.username && { sentinelUsername: credentials.username }),
    ...(credentials.password && { sentinelPassword: credentials.password }),
    ...(tls && { enableTLSForSentinelMode: true, sentinelTLS: tls }),
    failoverDetector: true,
    sentinelCommandTimeout: SENTINEL_TIMEOUT_MS,
    sentinelRetryStrategy: () => null,
    sentinelReconnectStrategy: () => SENTINEL_RECONNECT_MS,
  });
  const connect = async (): Promise<RedisConnection> => {
    const other = await session.connect(primary);
    if (peerOf(other) === peerOf(commands)) return other;
    throw new LinkFault('the Sentinels have just named another primary');
  };
  return { commands, connect };
}

async function askSentinel(session: Session, sentinel: Host): Promise<Answer> {
  const { url, sentinelPassword } = session.target;
  let credentials: Answer['credentials'] = sentinelPassword ? { password: sentinelPassword } : {};
  const connection = await session.connect(sentinel, credentials).catch((error) => {
    if (replyCodeOf(error) !== 'NOAUTH') throw error;
    credentials = url.credentials;
    return session.connect(sentinel, credentials);
  });
  const reply = await connection
    .run((client) => client.call('SENTINEL', 'get-master-addr-by-name', url.name))
    .catch(asSetupFault('ask a Sentinel for the primary'));
  if (!Array.isArray(reply)) throw new SetupFault(`the Sentinels know no primary named ${quote(url.name)}`);
  return { sentinel, credentials, primary: { host: String(reply[0]), port: Number(reply[1]) } };
}

function peerOf({ client: { stream } }: RedisConnection): string {
  return `${stream.remoteAddress} ${stream.remotePort}`;
}
