#!lua
-- Write one batch, with its offsets, or write nothing.
-- KEYS: meta, then one key for each write.
-- ARGV: owner, epoch, the commit being made, progress, then for each write its command, its
--       number of arguments, and those arguments.
--
-- Redis does not undo a script that fails midway, so all that could fail is checked first. The
-- first line makes Redis refuse the whole script when it is out of memory or read-only.

local meta = redis.call('HMGET', KEYS[1], 'owner', 'epoch', 'commit')
if meta[1] ~= ARGV[1] then
  return tonumber(meta[2] or 0) > tonumber(ARGV[2]) and 'fenced' or 'rewound'
end
if meta[3] == ARGV[3] then
  return 'done' -- Sent again because the first answer was lost.
end
if tonumber(meta[3]) + 1 ~= tonumber(ARGV[3]) then
  return 'rewound'
end

local needs = {
  HSET = 'hash', HDEL = 'hash', RPUSH = 'list', LTRIM = 'list', XADD = 'stream',
  REWIND = 'stream',
}

-- The one write that is no command of Redis: give a stream's entries after a time that time.
-- A stream's last id cannot be lowered, so the stream is written anew.
local function rewind(key, time)
  if #redis.call('XRANGE', key, string.format('%d', time + 1), '+', 'COUNT', 1) == 0 then
    return
  end
  local entries = redis.call('XRANGE', key, '-', '+')
  redis.call('UNLINK', key)
  for _, entry in ipairs(entries) do
    local is_later = tonumber(string.match(entry[1], '%d+')) > tonumber(time)
    redis.call('XADD', key, is_later and time .. '-*' or entry[1], unpack(entry[2]))
  end
end

local function may_run(command, key, ...)
  if command == 'REWIND' then
    return may_run('XRANGE', key, '-', '+') and may_run('UNLINK', key)
      and may_run('XADD', key, '*', 'field', 'value')
  end
  return redis.acl_check_cmd(command, key, ...)
end

local at = 5
for key = 2, #KEYS do
  local command = ARGV[at]
  local found = redis.call('TYPE', KEYS[key]).ok
  if found ~= 'none' and found ~= (needs[command] or found) then
    return redis.error_reply('WRONGTYPE ' .. KEYS[key] .. ' is a ' .. found)
  end
  local count = tonumber(ARGV[at + 1])
  if not may_run(command, KEYS[key], unpack(ARGV, at + 2, at + 1 + math.min(count, 6))) then
    return redis.error_reply('NOPERM this user may not run ' .. command .. ' on ' .. KEYS[key])
  end
  at = at + 2 + count
end

redis.call('HSET', KEYS[1], 'commit', ARGV[3], 'progress', ARGV[4])
at = 5
for key = 2, #KEYS do
  if ARGV[at] == 'REWIND' then
    rewind(KEYS[key], ARGV[at + 2])
  else
    redis.call(ARGV[at], KEYS[key], unpack(ARGV, at + 2, at + 1 + ARGV[at + 1]))
  end
  at = at + 2 + ARGV[at + 1]
end
return 'done'
