"""Find the files that a path stands for: itself, or those of a folder or a zip archive."""

import os
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files import zips
from gridcredit.files.prices.markets import Market
from gridcredit.files.text import read_bytes
from gridcredit.tariff.calendar import NEW_YORK


@dataclass(frozen=True)
class SourceFile:
    """One file, on disk or in an archive."""

    place: str
    """What a message calls it."""
    name: str
    read: Callable[[], bytes]
    """Return its bytes. For a file in an archive, call this before asking for the next source."""
    saved: datetime | None
    """When it was last written. NYISO's archives give this on New York's clocks."""
    archive: str = ""
    """The name of the archive that holds it."""
    market: Market | None = None
    """What its user says that it holds."""


def files_under(path: Path) -> list[Path]:
    """Return a file, or the files at any depth of a folder by name, less the hidden ones."""
    if not path.is_dir():
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        return [path]

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    files: list[Path] = []
    seen: set[str] = set()
    for folder, folders, names in os.walk(path, onerror=refuse, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:  # A link back to a folder already walked.
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _hidden(name))
        files += (Path(folder, name) for name in names if not _hidden(name))
    return sorted(files)


def sources_in(file: Path) -> Iterator[SourceFile]:
    """Yield the file, or each file in it if it is a zip archive."""
    if file.suffix.lower() != ".zip":
        yield SourceFile(str(file), file.name, partial(read_bytes, file), _saved(file))
        return
    yield from archive_sources(read_bytes(file), file)


def archive_sources(data: bytes, file: Path) -> Iterator[SourceFile]:
    """Yield each file of a zip archive's bytes."""
    try:
        archive = zips.opened(data)
    except zips.DAMAGE as error:
        raise InputError(f"{file}: cannot be read as a zip archive: {error}") from None
    with archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            parts = member.filename.removeprefix("./").split("/")
            if not member.is_dir() and not any(map(_hidden, parts)):
                place = f"{file}/{member.filename}"
                read = partial(_extract, archive, member, place)
                yield SourceFile(place, parts[-1], read, _saved(member), file.name)


def _saved(file: Path | zipfile.ZipInfo) -> datetime | None:
    try:
        if isinstance(file, Path):
            return datetime.fromtimestamp(file.stat().st_mtime, NEW_YORK)
        return datetime(*file.date_time, tzinfo=NEW_YORK)
    except (OSError, OverflowError, ValueError):
        return None


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: str) -> bytes:
    try:
        return zips.unpack(archive, member)
    except zips.DAMAGE as error:
        raise InputError(f"{place}: cannot be taken from its archive: {error}") from None
