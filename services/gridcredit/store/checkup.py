"""Find what is amiss in a Redis's settings and permissions, and say what mends each."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from redis import exceptions

from gridcredit.findings import Finding
from gridcredit.store.connection import Database
from gridcredit.store.keys import layout_key

_AFTER_THE_KEY = {
    "": "del exists get hgetall hkeys hlen hvals llen mget smembers type unlink",
    "0": "hdel hget hmget hscan pexpire rpush sadd set sismember srem",
    "0 0": "hincrby hset hsetnx lrange ltrim xrange xrevrange",
    "* 0 0": "xadd",
}
NEEDED_CALLS = (
    *(f"{name} KEY {rest}" for rest, names in _AFTER_THE_KEY.items() for name in names.split()),
    *("eval 0 1 KEY", "evalsha 0 1 KEY", "xread STREAMS KEY 0", "scan 0", "multi", "exec"),
    "script|load 0",
)
"""A call of each command that gridcredit needs. None is run. A cluster adds `cluster slots`.

Each must be whole: Valkey 9.1 crashes if it is asked about a call that lacks arguments.
"""

_NEARLY_FULL = 0.8
_REFUSED = """#!lua flags=no-writes
local refused = {}
for _, call in ipairs(ARGV) do
  local words = {}
  for word in call:gmatch('[^ |]+') do table.insert(words, word == 'KEY' and KEYS[1] or word) end
  if not redis.acl_check_cmd(unpack(words)) then table.insert(refused, call:match('%S+')) end
end
return refused
"""


async def check_redis(database: Database) -> list[Finding]:
    """Return all findings on each primary, faults first. It changes nothing.

    It raises `Unavailable` if Redis does not answer, and `InputError` for a wrong password.
    """
    findings = []
    for server in await _servers(database):
        findings += [*server.eviction(), *server.upkeep()]
    if not any(finding.is_fault and "version" in finding.problem for finding in findings):
        findings += await _permissions(database)
    return sorted(findings, key=lambda finding: not finding.is_fault)


async def check_eviction(database: Database) -> list[Finding]:
    """Return the findings on whether a full server would drop keys."""
    return [finding for server in await _servers(database) for finding in server.eviction()]


class _Server(NamedTuple):
    database: Database
    node: str
    info: Mapping[str, Any] | None
    """`None` if the user may not ask."""

    def finding(self, problem: str, command: str, *, is_fault: bool = False) -> Finding:
        mend = f"{_cli(self.database, self.node)} {command}"
        return Finding(f"Redis at {self.node} {problem}", mend, is_fault)

    def eviction(self) -> Iterator[Finding]:
        mend = "CONFIG SET maxmemory-policy noeviction"
        if self.info is None:
            problem = "refuses INFO, so its settings are unchecked: it must not evict keys"
            yield self.finding(problem, _grant(self.database, "+info"))
        elif (policy := self.info.get("maxmemory_policy", "")).startswith("allkeys"):
            problem = f"has maxmemory-policy {policy}, which could evict part of the state"
            yield self.finding(problem, mend, is_fault=True)
        elif policy.startswith("volatile"):
            problem = f"has maxmemory-policy {policy}, so a notifier could repeat deliveries"
            yield self.finding(problem, mend)

    def upkeep(self) -> Iterator[Finding]:
        info, client = self.info or {}, self.database.redis
        if int(str(version := info.get("redis_version", 7)).split(".")[0]) < 7:
            problem = f"Redis at {self.node} is version {version}, and 7 or later is needed"
            yield Finding(problem, "apt-get install --only-upgrade redis-server", is_fault=True)
        if info.get("role") == "slave":
            primary = f"{info.get('master_host')}:{info.get('master_port')}"
            problem = f"Redis at {self.node} is a replica, which takes no writes"
            mend = f"export GRIDCREDIT_REDIS={shlex.quote(f'redis://{primary}')}"
            yield Finding(problem, mend, is_fault=True)
        if info.get("aof_enabled") == 0:
            problem = "keeps no AOF, so after a crash the monitors must read the topics again"
            yield self.finding(problem, "CONFIG SET appendonly yes")
        used, most = info.get("used_memory", 0), info.get("maxmemory", 0)
        if most and used > most * _NEARLY_FULL:
            problem = f"uses {used:,} bytes, and stops taking writes at {most:,}"
            yield self.finding(problem, f"CONFIG SET maxmemory {2 * used}", is_fault=used >= most)
        if info.get("connected_slaves") == 0:
            host, _, port = self.node.rpartition(":")
            problem = f"Redis at {self.node} has no replica to fail over to"
            if info.get("cluster_enabled"):
                mend = f"redis-cli --cluster add-node NEW_HOST:PORT {self.node} --cluster-slave"
                yield Finding(problem, mend)
            elif client.address.primary_name:
                yield Finding(problem, f"redis-cli -h NEW_HOST REPLICAOF {host} {port}")


async def _servers(database: Database) -> list[_Server]:
    servers = []
    with database.asking():
        for node, client in (await database.redis.primaries()).items():
            try:
                info = await client.info()
            except exceptions.ResponseError as error:
                is_refused = isinstance(error, exceptions.NoPermissionError)
                if not (is_refused or "unknown command" in str(error)):
                    raise
                info = None
            servers.append(_Server(database, node, info))
    return servers


async def _permissions(database: Database) -> list[Finding]:
    """Each node of a cluster has its own users, so each is asked about the keys that it holds."""
    keys = [layout_key(database.prefix), f"{database.prefix}:notifier:webhook:offsets"]
    findings = []
    with database.asking():
        for node, client in (await database.redis.primaries()).items():
            grants: set[str] = set()
            for key in [*keys, *(database.keys(number).meta for number in range(16))]:
                try:
                    refused = await client.eval(_REFUSED, 1, key, *NEEDED_CALLS)
                    grants.update(f"+{command.decode()}" for command in refused)
                except exceptions.MovedError:
                    continue
                except exceptions.NoPermissionError as error:
                    grants.add("+eval" if "'eval'" in str(error) else f"~{database.prefix}:*")
            if grants:
                wanted = sorted(grants)
                problem = f"does not allow this user {' '.join(wanted)}"
                mend = _grant(database, *wanted)
                findings.append(_Server(database, node, None).finding(problem, mend, is_fault=True))
    return findings


def _grant(database: Database, *rules: str) -> str:
    user = database.redis.address.options.get("username") or "default"
    return shlex.join(["ACL", "SETUSER", user, *rules])


def _cli(database: Database, node: str) -> str:
    options = database.redis.address.options
    if "path" in options:
        return shlex.join(["redis-cli", "-s", node])
    host, _, port = node.rpartition(":")
    tls = ["--tls"] if "connection_class" in options else []
    return shlex.join(["redis-cli", *tls, "-h", host, "-p", port])
