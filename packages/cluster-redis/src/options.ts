import { addedLater, option, type Settings } from '@portwright/core';
export const redisOptions = addedLater({
  clusterUrl: option.string({
    help: 'Share topics and the store through Redis or Valkey: `redis://` or `rediss://[user:password@]host[:port][/database]`.',
    placeholder: 'url',
    secret: true,
  }),
  clusterPrefix: option.string({ help: 'What its keys and channels begin with.', default: 'portwright:' }),
  clusterCaFile: option.string({
    help: "Who may sign its certificate. Unset, Node's usual authorities.",
    placeholder: 'file',
  }),
});

export type RedisSettings = Settings<typeof redisOptions>;
