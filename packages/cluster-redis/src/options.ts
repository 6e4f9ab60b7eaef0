import { addedLater, option, type Settings } from '@portwright/core';

export const redisOptions = addedLater({
  clusterUrl: option.string({
    help: 'Share topics and the store through Redis or Valkey: `redis://[user:password@]host[:port][/database]`, `redis+sentinel://host,host/name` or `redis+cluster://host,host`. For TLS, begin with `rediss`.',
    placeholder: 'url',
    secret: true,
  }),
  clusterPrefix: option.string({ help: 'What its keys and channels begin with.', default: 'portwright:' }),
  clusterCaFile: option.string({
    help: "Who may sign its certificate. Unset, Node's usual authorities.",
    placeholder: 'file',
  }),
  clusterCertFile: option.string({
    help: 'Our client certificate, if it asks for one.',
    placeholder: 'file',
  }),
  clusterKeyFile: option.string({
    help: 'The key of that certificate. Unset, it is in `clusterCertFile`.',
    placeholder: 'file',
  }),
  clusterSentinelPassword: option.string({
    help: "The Sentinels' password, if they want another than the one in `clusterUrl`.",
    secret: true,
  }),
});

export type RedisSettings = Settings<typeof redisOptions>;
