"""The folder in which `gridcredit serve` keeps a book: what it holds, and who is using it."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from gridcredit.errors import InputError, StateError

FORMAT = 2
"""The version of the folder's layout and of its log. A release opens every one up to its own."""

_REFUSE_AFTER_SECONDS = 0.5


class _Versioned(BaseModel, extra="allow"):
    format: int


class Manifest(_Versioned):
    """The contents of `book.json`."""

    id: str
    """Tells this book from every other, and its backups from theirs."""
    prefix: str
    partitions: int = Field(ge=1)
    moved_to: str | None = None
    """Where `gridcredit move` has taken the book. The folder then accepts no more events."""


@dataclass(frozen=True)
class Folder:
    """It need not exist yet."""

    path: Path

    @property
    def log(self) -> Path:
        """The topics, from which all else can be made again."""
        return self.path / "log.sqlite3"

    @property
    def state(self) -> Path:
        """The embedded Valkey's files."""
        return self.path / "state"

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @property
    def manifest_file(self) -> Path:
        return self.path / "book.json"

    def manifest(self) -> Manifest | None:
        """Return what the folder says of its book, or `None` if it has none."""
        file = self.manifest_file
        try:
            text = file.read_bytes()
            if (found := _Versioned.model_validate_json(text).format) > FORMAT:
                raise StateError(
                    f"{self.path} holds a book of format {found}, and this release reads formats "
                    f"up to {FORMAT}; upgrade gridcredit"
                )
            return Manifest.model_validate_json(text)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}") from None
        except ValidationError:
            raise StateError(f"{file} is damaged; restore a backup into a new folder") from None

    def book(self) -> Manifest:
        """As `manifest`, for a folder that must have a book."""
        if (found := self.manifest()) is None:
            advice = f"`gridcredit serve --data {self.path}` starts one"
            raise InputError(f"{self.path} holds no book; {advice}")
        return found

    def refuse_if_moved(self) -> None:
        """Two copies of a book that both go on would each send its calls."""
        if where := self.book().moved_to:
            raise StateError(
                f"the book in {self.path} has moved to {where}. To go back to this copy, stop "
                f"that one and delete `moved_to` from {self.manifest_file}"
            )

    def refuse_if_state_is_foreign(self) -> None:
        """Call it before a book is begun here, which would use or replace what `state/` holds."""
        with self.using():
            if self.state.exists() and any(self.state.iterdir()):
                raise StateError(
                    f"{self.path} holds no book, but {self.state} is not empty; name a new folder"
                )

    def save(self, manifest: Manifest) -> None:
        text = manifest.model_dump_json(indent=1, exclude_none=True) + "\n"
        with self.using():
            write_whole(self.manifest_file, text.encode())

    @contextmanager
    def using(self) -> Iterator[None]:
        """Name the file and the cause when the system refuses something."""
        try:
            yield
        except OSError as error:
            raise InputError(f"{error.filename or self.path}: {error.strerror}") from None

    @contextmanager
    def lock(self, name: str, seconds: float = 0) -> Iterator[bool]:
        """Yield whether the lock was got in time. The system frees it however the process ends."""
        with self.using():
            self.path.mkdir(parents=True, exist_ok=True)
            file = os.open(self.path / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            deadline = time.monotonic() + seconds
            while not (got := _try_lock(file)) and time.monotonic() < deadline:
                time.sleep(0.002)
            yield got
        finally:
            os.close(file)

    @contextmanager
    def owned(self) -> Iterator[None]:
        """Be the only `serve`, or command that needs it stopped, on this folder."""
        with self.lock("serve", _REFUSE_AFTER_SECONDS) as got:
            if not got:
                raise StateError(f"another gridcredit is serving {self.path}; stop it first")
            yield

    def is_owned(self) -> bool:
        with self.lock("serve") as got:
            return not got


def write_whole(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Put a file in place durably, so that a reader sees all of it or what was there before."""
    draft = path.with_name(f".{path.name}.draft")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
        file.write(content)
        file.flush()
        _sync(file.fileno())
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        _sync(folder)
    finally:
        os.close(folder)


def _sync(file: int) -> None:
    """Wait until a file is on the disk. On macOS, `fsync` leaves it in the drive's cache."""
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
        with suppress(OSError):  # Some file systems lack it.
            fcntl.fcntl(file, full_sync)
            return
    os.fsync(file)


def _try_lock(file: int) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
