/** Lua scripts for the calls that Redis has no single command for. */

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

/**
 * Its key is the set of workers, and its argument a topic. A worker's name is the key of a hash with its counts, and
 * also a channel that it listens on. A worker that no longer listens is dead, and this script removes it.
 */
export const COUNT_SUBSCRIBERS = `
local sum = 0
for _, worker in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  if redis.call('PUBSUB', 'NUMSUB', worker)[2] > 0 then
    sum = sum + (redis.call('HGET', worker, ARGV[1]) or 0)
  else
    redis.call('SREM', KEYS[1], worker)
    redis.call('UNLINK', worker)
  end
end
return sum`;
