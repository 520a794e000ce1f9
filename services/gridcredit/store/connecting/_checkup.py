"""Find what is amiss in a Redis's settings and permissions, and say what mends each."""

import asyncio
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from redis import exceptions
from redis.asyncio import Redis

from gridcredit.errors import GridcreditError, InputError
from gridcredit.findings import Finding
from gridcredit.store.connecting._address import Node, node_text
from gridcredit.store.connecting._connection import Database
from gridcredit.store.connecting._password import PasswordRefused
from gridcredit.store.connecting._pools import Pool
from gridcredit.store.layout._keys import layout_key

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
_REFUSED = """#!lua flags=no-writes,allow-stale
local key, refused = nil, {}
for each in ARGV[1]:gmatch('%S+') do
  if redis.acl_check_cmd('eval', '0', '1', each) then key = each else refused[1] = ARGV[2] end
end
for n = 3, key and #ARGV or 0 do
  local words = {}
  for word in ARGV[n]:gmatch('[^ |]+') do table.insert(words, word == 'KEY' and key or word) end
  if not redis.acl_check_cmd(unpack(words)) then
    table.insert(refused, '+' .. ARGV[n]:match('%S+'))
  end
end
return refused
"""
"""It takes sample keys, the rule that allows them, and calls. With no KEYS, any node runs it."""
_MAY_WRITE = "#!lua\nreturn 1"
"""Redis refuses a script with such a first line whenever it would refuse a write."""


async def check_redis(database: Database) -> list[Finding]:
    """Return all findings on each primary and its stand-ins, faults first. It changes nothing.

    It raises `Unavailable` if Redis does not answer, and `InputError` for a wrong password.
    """
    findings, servers = [], await _servers(database)
    for server in servers:
        findings += await server.check()
    for found in await asyncio.gather(
        *(_of_replica(database, node) for node in await _replicas(database, servers))
    ):
        findings += found
    return sorted(findings, key=lambda finding: not finding.is_fault)


def of_failure(error: GridcreditError) -> Finding:
    """Return the finding on a Redis that could not be checked."""
    problem, settings = str(error), "GRIDCREDIT_REDIS=URL"
    if isinstance(error, PasswordRefused):
        return Finding(problem, '$EDITOR "$GRIDCREDIT_REDIS_PASSWORD_FILE"', is_fault=True)
    if "both a password and a password file" in problem:
        return Finding(problem, "unset GRIDCREDIT_REDIS_PASSWORD_FILE", is_fault=True)
    if "SENTINEL_PASSWORD" in problem or "+sentinel|" in problem:
        settings = "GRIDCREDIT_REDIS_SENTINEL_USER=USER GRIDCREDIT_REDIS_SENTINEL_PASSWORD=PASSWORD"
    elif "password" in problem and "URL" not in problem:
        problem = f"{problem.rstrip('.?')}; any user goes in the URL, as USER@HOST"
        settings = "GRIDCREDIT_REDIS_PASSWORD=PASSWORD"
    elif "CERTIFICATE_VERIFY" in problem or "X509" in problem:
        settings = "GRIDCREDIT_REDIS_CA=CA_FILE"
    elif re.search("closed by|reset by|Timeout connecting|SSL", problem):
        problem = (
            f"{problem.rstrip('.')}; write rediss:// only if it speaks TLS, and add "
            "?ssl_certfile=FILE if it wants a client certificate"
        )
    return Finding(problem, f"export {settings}", is_fault=True)


async def check_eviction(database: Database) -> list[Finding]:
    """Return the findings on whether a full server would drop keys."""
    return [finding for server in await _servers(database) for finding in server.eviction()]


class _Server(NamedTuple):
    database: Database
    node: str
    client: Any
    info: Mapping[str, Any] | None
    """`None` if the user may not ask."""
    stands_in: bool = False
    """Whether it is a replica that sentinels or a cluster could promote."""

    async def check(self) -> list[Finding]:
        findings = [*self.eviction(), *self.upkeep()]
        if any(it.is_fault and "version" in it.problem for it in findings):
            return findings
        with self.database.asking():
            findings += await self._permissions()
            if not (self.stands_in or any(it.is_fault for it in findings)):
                findings += await self._writes()
        return findings

    async def _permissions(self) -> list[Finding]:
        database, prefix = self.database, self.database.prefix
        keys = layout_key(prefix), f"{prefix}:notifier:webhook:offsets", database.keys(0).meta
        try:
            asked = " ".join(keys), f"~{prefix}:*", *NEEDED_CALLS
            wanted = sorted(it.decode() for it in await self._run(_REFUSED, *asked))
        except exceptions.NoPermissionError as error:
            wanted = ["+eval"] if "'eval'" in str(error) else [f"~{prefix}:*"]
        if not wanted:
            return []
        problem = f"does not allow this user {' '.join(wanted)}"
        return [self.finding(problem, _grant(database, *wanted), is_fault=True)]

    async def _writes(self) -> list[Finding]:
        """This finds a full disk too, and needs no INFO."""
        try:
            await self._run(_MAY_WRITE)
        except exceptions.ResponseError as error:
            is_full = isinstance(error, exceptions.OutOfMemoryError)
            command = (
                "CONFIG SET maxmemory MORE_BYTES" if is_full else "INFO persistence replication"
            )
            return [self.finding(f"takes no writes: {error}", command, is_fault=True)]
        return []

    async def _run(self, script: str, *arguments: str) -> Any:
        """Run a script on this very node, which only one with no key is sure to do.

        ElastiCache Serverless wants a key. It has one address, so there any key will do.
        """
        try:
            return await self.client.eval(script, 0, *arguments)
        except exceptions.ResponseError as error:
            if "without any input keys" not in str(error):
                raise
        return await self.database.redis.eval(script, 1, self.database.keys(0).meta, *arguments)

    def finding(self, problem: str, command: str, *, is_fault: bool = False) -> Finding:
        mend = f"{_cli(self.database, self.node)} {command}"
        who = "the replica" if self.stands_in else "Redis"
        return Finding(f"{who} at {self.node} {problem}", mend, is_fault)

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
        if info.get("role") == "slave" and not self.stands_in:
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
        if info.get("connected_slaves") == 0 and not self.stands_in:
            host, _, port = self.node.rpartition(":")
            problem = f"Redis at {self.node} has no replica to fail over to"
            if info.get("cluster_enabled"):
                mend = f"redis-cli --cluster add-node NEW_HOST:PORT {self.node} --cluster-slave"
                yield Finding(problem, mend)
            elif client.address.primary_name:
                yield Finding(problem, f"redis-cli -h NEW_HOST REPLICAOF {host} {port}")


async def _servers(database: Database) -> list[_Server]:
    with database.asking():
        primaries = await database.redis.primaries()
        return [_Server(database, node, it, await _info(it)) for node, it in primaries.items()]


async def _info(client: Any) -> Mapping[str, Any] | None:
    try:
        return dict(await client.info())
    except exceptions.ResponseError as error:
        if isinstance(error, exceptions.NoPermissionError) or "unknown command" in str(error):
            return None
        raise


async def _replicas(database: Database, primaries: list[_Server]) -> list[Node]:
    """Those behind one address are left out, since they are reached only by that address."""
    with database.asking():
        if cluster := await database.redis.find_cluster():
            return sorted(await cluster.replicas())
    info = (database.redis.address.primary_name and primaries[0].info) or {}
    listed = (it for name, it in info.items() if re.fullmatch("slave[0-9]+", name))
    return sorted((str(it["ip"]), it["port"]) for it in listed)


async def _of_replica(database: Database, node: Node) -> list[Finding]:
    """Users and settings are not replicated, and a failover is a late time to find that out."""
    options = database.redis.address.options | {"host": node[0], "port": node[1]}
    async with Redis.from_pool(Pool(**options)) as client:
        server = _Server(database, node_text(node), client, None, stands_in=True)
        try:
            with database.asking():
                server = server._replace(info=await _info(client))
            return await server.check()
        except (InputError, PasswordRefused):
            rules = "on", ">PASSWORD", f"~{database.prefix}:*", "+@all", "-@dangerous", "+info"
            problem = "refuses this login, so a failover to it would stop gridcredit"
            return [server.finding(problem, _grant(database, *rules), is_fault=True)]
        except GridcreditError:
            return [server.finding("does not answer, so it is unchecked", "PING")]


def _grant(database: Database, *rules: str) -> str:
    return shlex.join(["ACL", "SETUSER", database.redis.address.user, *rules])


def _cli(database: Database, node: str) -> str:
    options = database.redis.address.options
    if "path" in options:
        return shlex.join(["redis-cli", "-s", node])
    host, _, port = node.rpartition(":")
    tls = ["--tls"] if "connection_class" in options else []
    return shlex.join(["redis-cli", *tls, "-h", host, "-p", port])
