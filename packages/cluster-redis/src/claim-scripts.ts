/**
 * The Lua scripts for claims. All take the keys in `CLAIM_KEYS`, and their arguments begin with:
 *
 * 1. and 2. what the channels of topics and of prefixes begin with;
 * 3. what a worker's channel begins with, and 4. this worker's id, which completes that;
 * 5. and 6. the publisher, and the sequence number after which this call may number its wills.
 *
 * A script that adds anything begins with a write that needs memory, so a full Redis refuses it before it changes anything.
 */

import { CLUSTER_LIMITS } from '@portwright/core';
import { LEASE_MS } from './lease.ts';
import { DEFINE_NOW, DEFINE_ROUTE } from './scripts.ts';

/**
 * - `names` is a sorted set, for listing.
 * - `holders`, `values` and `wills` are hashes by name. A holder is a token and then workers' ids, with blanks between.
 * - `holdings` is a sorted set of "id name", so that a worker's claims can be found.
 * - `leases` is a sorted set of ids, by the time at which each lease runs out. The time is 0 once its claims are being ended.
 * - `epoch` is a token that stays the same until Redis loses its data.
 */
export const CLAIM_KEYS = ['names', 'holders', 'values', 'wills', 'holdings', 'leases', 'epoch'] as const;

/** One call ends this many claims at most. */
export const CLAIMS_AT_ONCE = 250;

const COMMON = `
local names, holders, values, wills, holdings, leases = unpack(KEYS)
local me = ARGV[4]
local function read(name)
  local workers = {}
  for word in string.gmatch(redis.call('HGET', holders, name) or '', '%S+') do workers[#workers + 1] = word end
  return table.remove(workers, 1), workers
end
local function write(name, token, workers)
  redis.call('HSET', holders, name, token .. ' ' .. table.concat(workers, ' '))
end
local function without(workers, id)
  local others = {}
  for _, worker in ipairs(workers) do if worker ~= id then others[#others + 1] = worker end end
  return others
end`;

/** `renew` returns 0 if the lease had been ended, or never was. */
const RENEW = `${DEFINE_NOW}
local function renew(id)
  local old = tonumber(redis.call('ZSCORE', leases, id) or 0)
  redis.call('ZADD', leases, now + ${LEASE_MS}, id)
  return old > 0 and 1 or 0
end`;

const ADD = `
local function add(name, token, workers, id)
  workers = without(workers, id)
  workers[#workers + 1] = id
  write(name, token, workers)
  redis.call('ZADD', holdings, 0, id .. ' ' .. name)
end`;

/** A will is stored as the size of its topic in two bytes, the topic and the envelope. It is empty if there is none. */
const STORE = `
local function store(name, value, will)
  redis.call('ZADD', names, 0, name)
  redis.call('HSET', values, name, value)
  redis.call('HSET', wills, name, will)
end
local function epochOr(token)
  redis.call('SET', KEYS[7], token, 'NX')
  return redis.call('GET', KEYS[7])
end`;

const FINISH = `${DEFINE_ROUTE}
local sequence = tonumber(ARGV[6])
local function publishWill(will)
  if not will or will == '' then return end
  local topic, at = struct.unpack('>Hc0', will)
  sequence = sequence + 1
  route(topic, string.sub(will, at, at) .. struct.pack('>I6I6', ARGV[5], sequence) .. string.sub(will, at + 13))
end
local function finish(name, workers, withWill)
  local will = redis.call('HGET', wills, name)
  for _, key in ipairs({ holders, values, wills }) do redis.call('HDEL', key, name) end
  redis.call('ZREM', names, name)
  for _, id in ipairs(workers) do redis.call('ZREM', holdings, id .. ' ' .. name) end
  if withWill then publishWill(will) end
end`;

/** Takes the name, token, value, will, and 1 for a takeover. Returns the epoch, or '' if refused, and what `renew` does. */
export const CLAIM = `${COMMON} ${RENEW} ${ADD} ${STORE} ${FINISH}
local name, token = ARGV[7], ARGV[8]
local intact = renew(me)
local old, workers = read(name)
if old and old ~= token then
  if ARGV[11] ~= '1' then return { '', intact } end
  for _, id in ipairs(workers) do redis.call('PUBLISH', ARGV[3] .. id, old) end
  finish(name, workers, true)
  workers = {}
end
store(name, ARGV[9], ARGV[10])
add(name, token, workers, me)
return { epochOr(token), intact }`;

/**
 * Makes sure that this worker is among a claim's workers. Takes the name, token, value, will and epoch. A claim of an
 * earlier epoch is put back if its name is free. If it is not, nobody has published its will yet. Returns the epoch, or ''
 * if the claim is lost; what `renew` does; and 1 if another claim has the name.
 */
export const JOIN = `${COMMON} ${RENEW} ${ADD} ${STORE} ${FINISH}
local name, token = ARGV[7], ARGV[8]
local intact = renew(me)
local epoch = epochOr(token .. '-' .. now)
local wasForgotten = ARGV[11] ~= '' and ARGV[11] ~= epoch
local old, workers = read(name)
if not old and wasForgotten then store(name, ARGV[9], ARGV[10])
elseif old ~= token then
  if wasForgotten then publishWill(ARGV[10]) end
  return { '', intact, old and 1 or 0 }
end
add(name, token, workers, me)
return { epoch, intact, 0 }`;

/**
 * Takes the name and the token. The next worker may have been unable to join, because Redis was away. So a claim that would
 * have no worker gets a lease of its own, which nobody renews.
 */
export const LEAVE = `${COMMON} ${RENEW} ${ADD}
local name = ARGV[7]
local token, workers = read(name)
if token ~= ARGV[8] then return end
workers = without(workers, me)
if #workers > 0 then write(name, token, workers)
else
  renew(me .. '+')
  add(name, token, workers, me .. '+')
end
redis.call('ZREM', holdings, me .. ' ' .. name)`;

/** Takes the name, token, will, epoch, and 1 to publish the will. The will is for a claim that Redis has forgotten. */
export const END = `${COMMON} ${FINISH}
local token, workers = read(ARGV[7])
if token == ARGV[8] then finish(ARGV[7], workers, ARGV[11] == '1')
elseif ARGV[11] == '1' and ARGV[10] ~= '' and ARGV[10] ~= redis.call('GET', KEYS[7]) then publishWill(ARGV[9]) end`;

export const RENEW_LEASE = `${COMMON} ${RENEW} return renew(me)`;

/** Removes one worker whose lease has run out from some of its claims. Returns 0 if there is no such worker. */
export const EXPIRE = `${COMMON} ${DEFINE_NOW} ${FINISH}
local id = redis.call('ZRANGEBYSCORE', leases, 0, now, 'LIMIT', 0, 1)[1]
if not id then return 0 end
redis.call('ZADD', leases, 0, id)
local held = redis.call('ZRANGEBYLEX', holdings, '[' .. id .. ' ', '(' .. id .. '!', 'LIMIT', 0, ${CLAIMS_AT_ONCE})
for _, holding in ipairs(held) do
  local name = string.sub(holding, #id + 2)
  local token, workers = read(name)
  workers = without(workers, id)
  redis.call('ZREM', holdings, holding)
  if #workers > 0 then write(name, token, workers) else finish(name, workers, true) end
end
if #held < ${CLAIMS_AT_ONCE} then redis.call('ZREM', leases, id) end
return 1`;

/** Takes a prefix, and the bound at which to start. Returns names and values in turn. No UTF-8 text has the byte 255. */
export const LIST = `${COMMON}
local page, bytes = {}, 0
for _, name in ipairs(redis.call('ZRANGEBYLEX', names, ARGV[8], '(' .. ARGV[7] .. '\\255', 'LIMIT', 0, ${CLUSTER_LIMITS.pageEntries})) do
  page[#page + 1] = name
  page[#page + 1] = redis.call('HGET', values, name) or ''
  bytes = bytes + #name + #page[#page]
  if bytes > ${CLUSTER_LIMITS.pageBytes} then break end
end
return page`;

/** Returns the names and tokens that Redis has for this worker, in turn. It takes the bound at which to start. */
export const LIST_OWN = `${COMMON}
local page = {}
for _, holding in ipairs(redis.call('ZRANGEBYLEX', holdings, ARGV[7], '(' .. me .. '!', 'LIMIT', 0, ${CLAIMS_AT_ONCE})) do
  local name = string.sub(holding, #me + 2)
  page[#page + 1] = name
  page[#page + 1] = read(name) or ''
end
return page`;
