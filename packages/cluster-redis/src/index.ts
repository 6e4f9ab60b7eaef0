export { checkRedis, openRedis } from './open.ts';
export { redisOptions } from './options.ts';
