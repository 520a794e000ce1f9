"""The embedded Valkey of a folder. One process runs it at a time, and commands share `serve`'s."""

import json
import logging
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gridcredit.errors import Unavailable
from gridcredit.runtime.embedded import RedisServer, ServerError
from gridcredit.runtime.folder import Folder, write_whole
from gridcredit.runtime.supervisor import LOOPBACK
from gridcredit.settings import RedisSettings

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 120
_started = ContextVar[tuple[Path, RedisSettings] | None]("started", default=None)
"""The server that an outer `reach_state` runs. An inner one would wait for its lock in vain."""


class StateServer(RedisServer):
    """Its password keeps out the machine's other users.

    It reaches the disk once a second. The log is the authority, and a monitor catches up from it.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._password = secrets.token_hex(24)
        self._secret = folder.state.absolute() / "password.conf"
        config = ("--appendfsync", "everysec", "--include", str(self._secret))
        super().__init__(aof=True, config=config, directory=folder.state.absolute())

    @property
    def settings(self) -> RedisSettings:
        return RedisSettings(self.url, self._password)

    def start(self) -> None:
        with self._folder.using():
            self.directory.mkdir(0o700, exist_ok=True)
            write_whole(self._secret, f"requirepass {self._password}\n".encode(), 0o600)
            (self.directory / "server.log").unlink(missing_ok=True)
        try:
            super().start()
        except ServerError as error:
            advice = f"If {self.directory} is damaged, delete it: `serve` makes it from the log"
            raise ServerError(f"{error}\n{advice}") from None

    @contextmanager
    def shared(self) -> Iterator[None]:
        """Tell other commands where it is."""
        address = json.dumps({"port": self.port, "password": self._password})
        with self._folder.using():
            write_whole(_address_file(self._folder), address.encode(), 0o600)
        try:
            yield
        finally:
            _address_file(self._folder).unlink(missing_ok=True)


@contextmanager
def own_state(folder: Folder) -> Iterator[StateServer]:
    """Run the folder's server, once any command that has it is done. Own the folder first."""
    with folder.using():
        _address_file(folder).unlink(missing_ok=True)
    for _ in _attempts(folder):
        with folder.lock("state") as got:
            if got:
                with StateServer(folder) as server, server.shared():
                    yield server
                return


@contextmanager
def reach_state(folder: Folder) -> Iterator[RedisSettings]:
    """Yield the address of `serve`'s server, or else of one that lasts as long as the context."""
    if (outer := _started.get()) and outer[0] == folder.path.resolve():
        yield outer[1]
        return
    for _ in _attempts(folder):
        with folder.lock("state") as got:
            if got:
                with folder.using():
                    _address_file(folder).unlink(missing_ok=True)
                with StateServer(folder) as server:
                    token = _started.set((folder.path.resolve(), server.settings))
                    try:
                        yield server.settings
                    finally:
                        _started.reset(token)
                return
        if folder.is_owned() and (address := _shared_address(folder)):
            yield address
            return


def _attempts(folder: Folder) -> Iterator[None]:
    for attempt in range(_PATIENCE_SECONDS * 20):
        yield
        time.sleep(0.05)
        if attempt == 60:
            log.warning("waiting for another command that has %s open", folder.path)
    raise Unavailable(f"another command has had {folder.path} open for {_PATIENCE_SECONDS} s")


def _shared_address(folder: Folder) -> RedisSettings | None:
    with folder.using(), suppress(FileNotFoundError):
        found = json.loads(_address_file(folder).read_bytes())
        return RedisSettings(f"redis://{LOOPBACK}:{found['port']}/0", found["password"])
    return None


def _address_file(folder: Folder) -> Path:
    return folder.state / "address.json"
