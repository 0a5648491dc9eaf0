// Each script touches one key, so it suits Redis Cluster; reads time from Redis, so the processes' clocks do not
// matter; and leaves its key with an expiry. A change to the stored format needs a new version.
//
// `<prefix>:v1:notices` is a stream. Each entry has `kind` (`pause` or `open`), `scope`, `sender` (a random id per
// process), and `until` and `since` in Unix milliseconds. A pause that lasts no time tests whether it takes writes again.
// `<prefix>:v1:rate:<scope>:<limit>/<per>` is a sorted set with a member for each permit, scored by when it was used.
//
// A scope is stored as the first 32 hex digits of the SHA-256 of its name. In a notice about one route or credential,
// a newline and the route's name or a hash of the credential follow that name.

export const formatVersion = 'v1';

const now = `local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function whole(number) return string.format('%.0f', number) end`;

/** ARGV: kind, scope, sender, lasts, age. */
export const publishNotice = `${now}
local lasts = tonumber(ARGV[4])
redis.call('XADD', KEYS[1], 'MAXLEN', '~', 10000, '*',
  'kind', ARGV[1], 'scope', ARGV[2], 'sender', ARGV[3], 'until', whole(now + lasts), 'since', whole(now - ARGV[5]))
if redis.call('PTTL', KEYS[1]) < lasts + 1000 then redis.call('PEXPIRE', KEYS[1], whole(lasts + 1000)) end
return 1`;

export const noticesPerRead = 1000;

/** ARGV: the last id read. Returns a row for each later notice: id, kind, scope, sender, lasts, age. */
export const readNotices = `${now}
local rows = {}
for _, entry in ipairs(redis.call('XRANGE', KEYS[1], ARGV[1], '+', 'COUNT', ${noticesPerRead + 1})) do
  local fields = entry[2]
  if entry[1] ~= ARGV[1] then
    rows[#rows + 1] = { entry[1], fields[2], fields[4], fields[6],
      math.max(0, (tonumber(fields[8]) or 0) - now), now - (tonumber(fields[10]) or now) }
  end
end
return rows`;

/** ARGV: limit, per, count, ticket prefix. Returns how many were granted, and the wait until the next is free. */
export const takePermits = `${now}
local limit, per, count = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', '(' .. whole(now - per))
local granted = math.max(0, math.min(count, limit - redis.call('ZCARD', KEYS[1])))
for index = 1, granted do redis.call('ZADD', KEYS[1], whole(now), ARGV[4] .. index) end
if granted > 0 then redis.call('PEXPIRE', KEYS[1], whole(per + 1000)) end
if granted == count then return { granted, 0 } end
return { granted, redis.call('ZRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2] + per + 1 - now }`;

/** ARGV: ticket, per, and 1 if it was spent. */
export const settlePermit = `${now}
if ARGV[3] ~= '1' then return redis.call('ZREM', KEYS[1], ARGV[1]) end
redis.call('ZADD', KEYS[1], whole(now), ARGV[1])
return redis.call('PEXPIRE', KEYS[1], whole(ARGV[2] + 1000))`;

/** ARGV: per. Runs each command that permits need, and counts none. A full Redis checks only a script's first write. */
export const probePermits = `${now}
redis.call('ZADD', KEYS[1], 'XX', 0, 'probe')
redis.call('ZREM', KEYS[1], 'probe')
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, 0)
redis.call('ZRANGE', KEYS[1], 0, 0)
redis.call('PEXPIRE', KEYS[1], whole(ARGV[1] + 1000))
return redis.call('ZCARD', KEYS[1])`;
