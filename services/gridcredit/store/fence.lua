#!lua
-- Raise a partition to our format, and take it from an owner that wrote an earlier one.
-- KEYS: meta.  ARGV: our format.

if tonumber(redis.call('HGET', KEYS[1], 'format') or 0) < tonumber(ARGV[1]) then
  redis.call('HINCRBY', KEYS[1], 'epoch', 1)
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'owner', '')
end
