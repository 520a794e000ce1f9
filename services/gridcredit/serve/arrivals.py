"""Tell when a file in the inbox is fully written."""

import fcntl
import io
import os
import signal
import stat
import time
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

QUIET_SECONDS = 2.0
"""For how long a file must stay as it is."""
DOUBTFUL_SECONDS = 10.0
"""The same, for one that seems cut short, or where we cannot learn whether a writer has it open."""

_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download", "~")


class Arrivals:
    """Remembers since when each file has been as it is."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._seen: dict[Path, tuple[tuple[int, ...], float]] = {}

    def finished(self, paths: Iterable[Path]) -> list[Path]:
        """Return those of the inbox's entries that can be taken, oldest first."""
        now, seen, ready = self._clock(), {}, []
        for path in paths:
            if path.name.startswith((".", "~")) or path.name.lower().endswith(_UNFINISHED):
                continue
            with suppress(FileNotFoundError):
                status = path.lstat()
                version = status.st_ino, status.st_size, status.st_mtime_ns
                before, since = self._seen.get(path, (version, now))
                seen[path] = version, since if before == version else now
                if _is_finished(path, status, now - seen[path][1]):
                    ready.append((status.st_mtime_ns, path))
        self._seen = dict(seen)
        return [path for _, path in sorted(ready)]


def _is_finished(path: Path, status: os.stat_result, quiet: float) -> bool:
    if quiet < QUIET_SECONDS or stat.S_ISDIR(status.st_mode):
        return False
    if not (stat.S_ISREG(status.st_mode) and os.access(path, os.R_OK)):
        return quiet >= DOUBTFUL_SECONDS  # It is then refused.
    with path.open("rb") as file:
        if writing := _has_writer(file):
            return False
        return quiet >= DOUBTFUL_SECONDS or (writing is not None and _ends_well(file))


def _has_writer(file: io.BufferedReader) -> bool | None:
    """Linux grants a read lease only on a file that nobody has open for writing."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return None
    try:
        # A writer that comes during the lease has us signalled, and the usual signal is fatal.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return True
    except OSError:
        return None
    return False


def _ends_well(file: io.BufferedReader) -> bool:
    if file.read(2) == b"PK":
        return zipfile.is_zipfile(file)
    file.seek(max(file.seek(0, os.SEEK_END) - 4, 0))
    return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
