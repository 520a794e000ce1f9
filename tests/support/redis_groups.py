"""Redis as production runs it: behind one address, under sentinels, and as a cluster.

Every port is on loopback, the cluster's bus included.
"""

import asyncio
import time
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress

from redis import Redis
from redis.crc import key_slot
from redis.exceptions import RedisError

from gridcredit.runtime.embedded import RedisServer
from gridcredit.runtime.supervisor import LOOPBACK, free_ports

_QUICK_SYNC = ["--repl-diskless-sync-delay", "0", "--repl-ping-replica-period", "1"]
_SLOTS = 16384


def ask(server, *command):
    with Redis(LOOPBACK, server.port, protocol=2, socket_timeout=10, retry=None) as client:
        return client.execute_command(*command)


def wait_until(look, what):
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        with suppress(RedisError):
            if look():
                return
        time.sleep(0.05)
    raise TimeoutError(f"still not so: {what}")


def is_primary(server):
    return bool(server.pid) and ask(server, "INFO")["role"] == "master"


def is_in_step(replica):
    return ask(replica, "INFO").get("master_link_status") == "up"


def cut_off_replicas(primary):
    """Until it restarts, what it takes reaches no replica."""
    ask(primary, "ACL", "SETUSER", "default", "-psync", "-sync")
    ask(primary, "CLIENT", "KILL", "TYPE", "replica")


@contextmanager
def replicated(**options):
    """Yield a primary and its replica."""
    with (
        RedisServer(config=_QUICK_SYNC, **options) as primary,
        RedisServer(config=_QUICK_SYNC, **options) as replica,
    ):
        ask(replica, "REPLICAOF", LOOPBACK, primary.port)
        wait_until(lambda: is_in_step(replica), "the replica has the data")
        yield primary, replica


class OneAddress:
    """Like a load balancer or a name, it leads new connections to `server` and leaves the old."""

    def __init__(self, server):
        self.server = server

    @asynccontextmanager
    async def url(self):
        listener = await asyncio.start_server(self._join, LOOPBACK, 0)
        try:
            yield f"redis://{LOOPBACK}:{listener.sockets[0].getsockname()[1]}"
        finally:
            listener.close()

    async def _join(self, reader, writer):
        async def carry(source, sink):
            with suppress(OSError):
                while data := await source.read(65536):
                    sink.write(data)
            sink.close()

        far_reader, far_writer = await asyncio.open_connection(LOOPBACK, self.server.port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))


class _Sentinel(RedisServer):
    def _command(self):
        return [str(self.binary), str(self.directory / "sentinel.conf"), "--sentinel"]


class Sentinels(ExitStack):
    """A primary, a replica and three sentinels, which give the primary up after `patience` ms."""

    def __init__(self, binary=None, aof=False, patience=500, password=None):
        super().__init__()
        self._options = {"binary": binary, "aof": aof}
        self._patience, self._password = patience, password

    def __enter__(self):
        with ExitStack() as stack:
            self.servers = stack.enter_context(replicated(**self._options))
            self.sentinels = [stack.enter_context(self._sentinel()) for _ in range(3)]
            self._settle()
            self.push(stack.pop_all())
        self.url = f"redis+sentinel://{_hosts(self.sentinels)}/credit"
        return self

    def primary(self, key=None):
        port = int(self._ask(self.sentinels[-1], "GET-MASTER-ADDR-BY-NAME")[1])
        return next(server for server in self.servers if server.port == port)

    def fail_over(self, key=None):
        """Kill the primary, and return it once the sentinels have promoted the replica."""
        dead = self.primary()
        dead.kill()
        wait_until(lambda: self.primary() is not dead, "the sentinels promote the replica")
        return dead

    def bring_back(self, dead):
        dead.config = [*_QUICK_SYNC, "--replicaof", LOOPBACK, str(self.primary().port)]
        dead.start()
        wait_until(lambda: is_in_step(dead), "the old primary follows the new")

    def _sentinel(self):
        sentinel = _Sentinel(binary=self._options["binary"])
        lines = [
            f"bind {LOOPBACK}",
            f"port {sentinel.port}",
            f"dir {sentinel.directory}",
            f"sentinel monitor credit {LOOPBACK} {self.servers[0].port} 2",
            f"sentinel down-after-milliseconds credit {self._patience}",
            "sentinel failover-timeout credit 3000",
            *([f"requirepass {self._password}"] if self._password else []),
        ]
        (sentinel.directory / "sentinel.conf").write_text("\n".join(lines) + "\n")
        sentinel.ready_text = "+monitor"
        return sentinel

    def _settle(self):
        def know_all():
            return all(
                len(self._ask(it, "SENTINELS")) == 2 and self._ask(it, "REPLICAS")
                for it in self.sentinels
            )

        wait_until(know_all, "the sentinels know each other and the replica")

    def _ask(self, sentinel, question):
        with Redis(LOOPBACK, sentinel.port, password=self._password, protocol=2) as client:
            return client.execute_command("SENTINEL", question, "credit")


class Cluster(ExitStack):
    """Three primaries, each with a replica if asked. They give a node up after `patience` ms."""

    def __init__(self, binary=None, aof=False, patience=15_000, replicas=False):
        super().__init__()
        self._options = {"binary": binary, "aof": aof}
        self._patience, self._count = patience, 6 if replicas else 3

    def __enter__(self):
        ports = free_ports(2 * self._count)
        buses = ports[self._count :]
        with ExitStack() as stack:
            self.servers = [
                stack.enter_context(self._node(port, bus))
                for port, bus in zip(ports, buses, strict=False)
            ]
            self._form(buses)
            self.push(stack.pop_all())
        self.url = f"redis+cluster://{_hosts(self.servers[:3])}"
        return self

    def primary(self, key):
        """Return the node that holds a key."""
        slot, alive = key_slot(key.encode()), next(it for it in self.servers if it.pid)
        port = next(it[2][1] for it in ask(alive, "CLUSTER", "SLOTS") if it[0] <= slot <= it[1])
        return next(server for server in self.servers if server.port == port)

    def fail_over(self, key):
        """Kill the node that holds a key, and return it once its replica has taken its place."""
        dead = self.primary(key)
        dead.kill()
        wait_until(lambda: self.primary(key) is not dead and self._is_whole(), "a replica steps in")
        return dead

    def bring_back(self, dead):
        dead.start()
        wait_until(lambda: is_in_step(dead), "the old primary follows the new")

    def _node(self, port, bus):
        config = ["--cluster-enabled", "yes", "--cluster-port", str(bus), *_QUICK_SYNC]
        config += ["--cluster-node-timeout", str(self._patience)]
        config += ["--cluster-replica-validity-factor", "0"]
        return RedisServer(port=port, config=config, **self._options)

    def _form(self, buses):
        primaries, replicas = self.servers[:3], self.servers[3:]
        for n, server in enumerate(self.servers):
            ask(server, "CLUSTER", "SET-CONFIG-EPOCH", n + 1)
        for n, server in enumerate(primaries):
            ask(server, "CLUSTER", "ADDSLOTSRANGE", n * _SLOTS // 3, (n + 1) * _SLOTS // 3 - 1)
        for n, server in enumerate(self.servers):
            for other, bus in zip(self.servers[:n], buses, strict=False):
                ask(server, "CLUSTER", "MEET", LOOPBACK, other.port, bus)
        for primary, replica in zip(primaries, replicas, strict=False):
            command = replica, "CLUSTER", "REPLICATE", ask(primary, "CLUSTER", "MYID")
            wait_until(lambda command=command: ask(*command), "the replica knows its primary")
        wait_until(lambda: all(map(is_in_step, replicas)), "the replicas have the data")

        def know_the_replicas():
            listed = (ask(server, "CLUSTER", "NODES") for server in self.servers)
            return all(text.count(b"slave") == len(replicas) for text in listed)

        wait_until(lambda: self._is_whole() and know_the_replicas(), "the cluster is formed")

    def _is_whole(self):
        alive = (server for server in self.servers if server.pid)
        return all(b"cluster_state:ok" in ask(server, "CLUSTER", "INFO") for server in alive)


def _hosts(servers):
    return ",".join(f"{LOOPBACK}:{server.port}" for server in servers)
