/** Lua scripts for the calls that Redis has no single command for. Each uses only the one key that it is given. */

/** Its arguments are the amount and the ttl. It returns the sum as text, or nothing if the value is not a counter. */
export const INCREMENT = `
local old = redis.call('GET', KEYS[1])
local digits = string.match(old or '0', '^s?(-?%d+)$')
local sum = digits and digits + ARGV[1]
if not sum or math.abs(sum) > 9007199254740991 then return false end
redis.call('SET', KEYS[1], string.format('%d', sum), 'KEEPTTL')
if not old and ARGV[2] ~= '0' then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return redis.call('GET', KEYS[1])`;

export const DELETE_IF = `return redis.call('GET', KEYS[1]) == ARGV[1] and redis.call('DEL', KEYS[1]) or 0`;

// A worker that does not listen on the channel of its name is dead. These two scripts check that again as they remove
// it, because it may have come back meanwhile. Their argument is its name.
const IF_DEAD = `if redis.call('PUBSUB', 'NUMSUB', ARGV[1])[2] > 0 then return 0 end`;

/** Its key is the worker's hash of counts. */
export const DELETE_DEAD_COUNTS = `${IF_DEAD} return redis.call('UNLINK', KEYS[1])`;

/** Its key is the set of workers. */
export const REMOVE_DEAD_WORKER = `${IF_DEAD} return redis.call('SREM', KEYS[1], ARGV[1])`;
