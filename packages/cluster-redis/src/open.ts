import {
  type BackendContext,
  type ClusterBackend,
  ipVersionOf,
  PortwrightError,
  quote,
  requireModule,
  type Settings,
  unavailable,
} from '@portwright/core';
import type { Redis, RedisOptions } from 'ioredis';
import { RedisBackend } from './backend.ts';
import { RedisLink } from './link.ts';
import type { RedisSettings } from './options.ts';

const TIMEOUT_MS = 2000;
const MAX_RETRY_MS = 500;

/** No message here may show the URL, which holds the password. */
function addressOfUrl(text: string): RedisOptions & { secure: boolean } {
  try {
    const url = new URL(text);
    const db = Number(url.pathname.slice(1));
    if (
      !/^(redis|valkey)s?:$/.test(url.protocol) ||
      !url.hostname ||
      !Number.isInteger(db) ||
      db < 0 ||
      url.search ||
      url.hash
    )
      throw new Error();
    const [username, password] = [url.username, url.password].map(decodeURIComponent);
    return {
      host: url.hostname.replace(/^\[(.*)\]$/, '$1'),
      port: Number(url.port || 6379),
      db,
      ...(username && { username }),
      ...(password && { password }),
      secure: url.protocol.endsWith('s:') && url.protocol !== 'redis:',
    };
  } catch {
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      'clusterUrl must be redis:// or rediss://, then [user:password@]host[:port][/database]. Percent-encode the password.',
    );
  }
}

function loadClient(): typeof Redis {
  try {
    return requireModule<typeof Redis>('ioredis');
  } catch (cause) {
    throw new PortwrightError(
      'ERR_UNSUPPORTED',
      'clusterUrl needs the package ioredis. Run: npm install ioredis',
      { cause },
    );
  }
}

/** Throws what `openRedis` would for a wrong URL or a missing client, without connecting. */
export function checkRedis(settings: Settings): void {
  // The preset's table has these options.
  const { clusterUrl } = settings as RedisSettings;
  if (clusterUrl && addressOfUrl(clusterUrl)) loadClient();
}

export function openRedis(settings: Settings, context: BackendContext): Promise<ClusterBackend> | undefined {
  // The preset's table has these options.
  const { clusterUrl, clusterPrefix, clusterCaFile } = settings as RedisSettings;
  if (!clusterUrl) return undefined;
  const { secure, ...address } = addressOfUrl(clusterUrl);
  if (clusterCaFile && !secure)
    throw new PortwrightError(
      'ERR_CONFLICTING_OPTIONS',
      'clusterCaFile needs a clusterUrl that begins with rediss://.',
    );
  const { host = '', port, db = 0 } = address;
  const tls = {
    ...(!ipVersionOf(host) && { servername: host }),
    ...(clusterCaFile && { ca: context.readFile(clusterCaFile) }),
  };
  const Client = loadClient();
  const connect = (): Redis =>
    new Client({
      ...address,
      ...(secure && { tls }),
      // Nothing is queued or sent twice: a call fails while Redis is away.
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      autoResubscribe: false,
      maxRetriesPerRequest: 0,
      connectTimeout: TIMEOUT_MS,
      socketTimeout: TIMEOUT_MS,
      disconnectTimeout: 0,
      retryStrategy: (attempt) => Math.min(attempt * 50, MAX_RETRY_MS),
    });
  const link = new RedisLink(connect(), connect(), `${host}:${port}`, context.log);
  const backend = new RedisBackend(link, clusterPrefix, db, context);
  return link.firstAttempt.then((refusal) => {
    if (!refusal || !context.strict) return backend;
    backend.close();
    throw unavailable(
      `Redis at ${host}:${port} was not usable: ${quote(refusal.message)}. Check clusterUrl and clusterCaFile`,
    );
  });
}
