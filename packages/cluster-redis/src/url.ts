import { bracketed, PortwrightError } from '@portwright/core';

export interface Host {
  host: string;
  port: number;
}

export interface RedisUrl {
  kind: 'server' | 'sentinel' | 'cluster';
  secure: boolean;
  /** The server, the Sentinels, or some nodes of the cluster. */
  hosts: [Host, ...Host[]];
  /** The name under which the Sentinels know the primary. It is empty for the other kinds. */
  name: string;
  database: number;
  credentials: { username?: string; password?: string };
}

const DEFAULT_PORT = { server: 6379, sentinel: 26_379, cluster: 6379 };
const FORMS = {
  server: 'redis:// or rediss://, then [user:password@]host[:port][/database]',
  sentinel: 'redis+sentinel:// or rediss+sentinel://, then [user:password@]host[:port],…/name[/database]',
  cluster: 'redis+cluster:// or rediss+cluster://, then [user:password@]host[:port],… and no database',
};
/** `URL` takes one host only, so the list of hosts is cut out first. */
const PARTS = /^(?:redis|valkey)(s?)(?:\+(sentinel|cluster))?:\/\/([^/?#]*@)?([^/?#@]*)(.*)$/is;

/** No message here may show the URL, which holds the password. */
export function parseRedisUrl(text: string): RedisUrl {
  const [, secure, word = '', account = '', hosts = '', rest = ''] = PARTS.exec(text.trim()) ?? [];
  const kind = (['sentinel', 'cluster'] as const).find((one) => one === word.toLowerCase()) ?? 'server';
  const hostOf = ({ hostname, port }: URL): Host => ({
    host: hostname.replace(/^\[(.*)\]$/, '$1'),
    port: Number(port || DEFAULT_PORT[kind]),
  });
  try {
    const urls = hosts.split(',').map((host) => new URL(`redis://${account}${host}${rest}`));
    const [url] = urls;
    if (!url || url.search || url.hash || urls.some(({ hostname }) => !hostname)) throw new Error();
    const path = url.pathname.slice(1).split('/');
    const name = kind === 'sentinel' ? decodeURIComponent(path.shift() ?? '') : '';
    const database = Number(path.join('/'));
    const fits = { server: urls.length === 1, sentinel: name !== '', cluster: database === 0 };
    if (!fits[kind] || !Number.isInteger(database) || database < 0) throw new Error();
    const [username, password] = [url.username, url.password].map(decodeURIComponent);
    return {
      kind,
      secure: Boolean(secure),
      hosts: [hostOf(url), ...urls.slice(1).map(hostOf)],
      name,
      database,
      credentials: { ...(username && { username }), ...(password && { password }) },
    };
  } catch {
    const others = kind === 'server' ? ' For several hosts, use redis+sentinel:// or redis+cluster://.' : '';
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      `clusterUrl must be ${FORMS[kind]}. Percent-encode the password.${others}`,
    );
  }
}

/** Names Redis in the log and in errors. */
export function describeRedis({ kind, hosts }: RedisUrl): string {
  const list = hosts.map(({ host, port }) => `${bracketed(host)}:${port}`).join(',');
  return `${{ server: 'Redis at', sentinel: 'Redis behind the Sentinels at', cluster: 'Redis Cluster at' }[kind]} ${list}`;
}
