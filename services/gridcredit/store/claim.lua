#!lua
-- Take a partition over, so that no earlier owner can write to it again.
-- KEYS: meta.  ARGV: our format, the new owner's token.  Returns the format found.

local found = redis.call('HGET', KEYS[1], 'format') or ARGV[1]
if tonumber(found) <= tonumber(ARGV[1]) then
  redis.call('HINCRBY', KEYS[1], 'epoch', 1)
  redis.call('HSETNX', KEYS[1], 'commit', 0)
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'owner', ARGV[2])
end
return found
