/** Lua scripts for the calls that Redis has no single command for. Each uses only the keys that it is given. */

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

/** Its arguments are the new value, the value that the key must have, and the ttl. */
export const REPLACE = `
if redis.call('GET', KEYS[1]) ~= ARGV[2] then return 0 end
if ARGV[3] == '0' then redis.call('SET', KEYS[1], ARGV[1]) else redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[3]) end
return 1`;

/** A message on a prefix's channel begins with the size of its topic in this many digits, and then the topic. */
export const TOPIC_SIZE_DIGITS = 4;

/**
 * Defines `route`, which publishes on a topic's channel, and on the channel of each of its prefixes that has a listener.
 * The script's first two arguments are what the names of those two kinds of channel begin with.
 */
export const DEFINE_ROUTE = `
local function route(topic, envelope)
  redis.call('PUBLISH', ARGV[1] .. topic, envelope)
  local channels = {}
  for size = 0, #topic do channels[size + 1] = ARGV[2] .. string.sub(topic, 1, size) end
  local listeners = redis.call('PUBSUB', 'NUMSUB', unpack(channels))
  for index = 1, #listeners, 2 do
    if listeners[index + 1] > 0 then
      redis.call('PUBLISH', listeners[index], string.format('%0${TOPIC_SIZE_DIGITS}d', #topic) .. topic .. envelope)
    end
  end
end`;

/** It has no key. Its last two arguments are the topic and the envelope. */
export const PUBLISH_TO_PREFIXES = `${DEFINE_ROUTE} route(ARGV[3], ARGV[4])`;

/** Defines `now`, in milliseconds. All machines go by the clock of Redis, so their own need not agree. */
export const DEFINE_NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;
