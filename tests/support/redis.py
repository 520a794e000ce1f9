"""The machine's own Redis, with and without TLS, and tidying up in any Redis."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from redis import Redis

from gridcredit.runtime.embedded import RedisServer, ServerError
from gridcredit.runtime.supervisor import LOOPBACK, free_ports
from tests.support.tls import Credentials, SecureRedis
from tests.support.unavailable import Unavailable


def system_redis() -> str:
    binary = shutil.which("redis-server")
    if not binary:
        raise Unavailable("redis-server is not on PATH; install it to run this test")
    return binary


@contextmanager
def tls_redis(login: Credentials) -> Iterator[SecureRedis]:
    """A server that takes only TLS and one user. The embedded Valkey is built without TLS."""
    (port,) = free_ports(1)
    config = [
        *("--port", "0"),
        *("--tls-port", str(port)),
        *("--tls-cert-file", str(login.server_pem)),
        *("--tls-key-file", str(login.server_pem)),
        *("--tls-auth-clients", "no"),
        *("--user", "default", "off"),
        *("--user", login.user, "on", f">{login.password}", "~*", "&*", "+@all"),
    ]
    with ExitStack() as stack:
        try:
            stack.enter_context(RedisServer(binary=system_redis(), port=port, config=config))
        except ServerError as error:
            raise Unavailable(f"no Redis with TLS: {error}") from None
        yield SecureRedis(f"{LOOPBACK}:{port}", login.ca_file, login.user, login.password)


def remove_keys(url: str, prefix: str) -> None:
    """Remove each key whose name holds the prefix, which may be inside a hash tag."""
    with Redis.from_url(url) as client, client.pipeline(transaction=False) as removals:
        for key in client.scan_iter(match=f"*{prefix}*", count=1000):
            removals.unlink(key)
        removals.execute()
