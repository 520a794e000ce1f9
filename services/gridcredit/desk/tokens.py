"""The tokens file. It holds only hashes, so reading it lets nobody in."""

import hashlib
import hmac
import json
import logging
import os
import secrets
import time
import tomllib
from datetime import datetime
from pathlib import Path
from typing import Annotated, NamedTuple, Self, TypeVar

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from gridcredit.desk.faults import causes
from gridcredit.desk.oidc import Provider, ProviderSettings
from gridcredit.desk.oidc import Role as Role
from gridcredit.errors import InputError, Unavailable
from gridcredit.events.names import Name
from gridcredit.files.text import decode, read_bytes

log = logging.getLogger(__name__)

_Table = TypeVar("_Table", bound=BaseModel)


class Holder(BaseModel):
    """One `[[token]]` of the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: Name
    role: Role
    customer: Name | None = None
    sha256: Annotated[str, StringConstraints(pattern="^[0-9a-fA-F]{64}$", to_lower=True)]
    expires: Annotated[AwareDatetime, Field(strict=True)] | None = None

    @model_validator(mode="after")
    def _is_bound_as_its_role_says(self) -> Self:
        if (self.role == "customer") != (self.customer is not None):
            raise ValueError("the role customer needs a customer, and no other role takes one")
        return self


class _Contents(NamedTuple):
    holders: list[Holder]
    provider: ProviderSettings | None


class Tokens:
    """The file is read again whenever it changes, so a token is revoked by deleting its entry."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._version = self._stat()
        self._contents: _Contents | None = _read(path)
        self._provider: Provider | None = None
        if not any(self._contents):
            raise InputError(f"{path} holds no token; make one with `gridcredit token`")

    def holder_of(self, token: str, now: float | None = None) -> Holder | None:
        """Return whose token it is, unless it has expired by `now`, in seconds since 1970."""
        holder, now = self.entry_of(token), time.time() if now is None else now
        return None if holder and holder.expires and holder.expires.timestamp() <= now else holder

    def entry_of(self, token: str) -> Holder | None:
        """Return a token's entry in the file, even if it has expired."""
        given, holders = _digest(token), self._current().holders
        found = [each for each in holders if hmac.compare_digest(each.sha256, given)]
        return found[0] if found else None

    def provider(self) -> Provider | None:
        """Return the OpenID Connect provider, if the file names one."""
        settings = self._current().provider
        if settings != (self._provider and self._provider.settings):
            self._provider = Provider(settings) if settings else None
        return self._provider

    def _current(self) -> _Contents:
        """While the file cannot be read, nobody gets in."""
        if (version := self._stat()) != self._version:
            self._version, self._contents = version, None
            try:
                self._contents = _read(self._path)
            except InputError as error:
                log.error("refusing every token: %s", error)
        if self._contents is None:
            raise Unavailable("the desk cannot read its tokens file; its log says why")
        return self._contents

    def _stat(self) -> tuple[int, int, int] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_ctime_ns, status.st_size


def mint(
    path: Path, name: str, role: str, customer: str | None, expires: datetime | None = None
) -> str:
    """Add a token's hash to a file, which need not exist yet, and return the token."""
    token = "gc_" + secrets.token_urlsafe(32)
    given = {"name": name, "role": role, "customer": customer, "sha256": _digest(token)}
    fields = _table(Holder, given, "the token").model_dump(exclude_none=True)
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in fields.items()]
    if expires:
        lines.insert(-1, f"expires = {expires.isoformat(timespec='seconds')}")
    added = "\n".join(["", "[[token]]", *lines, ""]).encode()
    before = read_bytes(path) if path.exists() else b""
    _parse(before, path)
    try:
        _parse(before + added, path)
    except InputError:
        raise InputError(f"{path} cannot be added to; save it as UTF-8") from None
    try:
        with open(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600), "wb") as file:
            file.write(added if before else added.lstrip())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return token


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _read(path: Path) -> _Contents:
    return _parse(read_bytes(path), path)


def _parse(data: bytes, path: Path) -> _Contents:
    try:
        tables = tomllib.loads(decode(data, str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    entries, oidc = tables.pop("token", []), tables.pop("oidc", None)
    if tables or not isinstance(entries, list):
        raise InputError(f"{path}: may hold only [[token]] tables and [oidc]")
    holders = [_table(Holder, entry, f"{path}: token {n}") for n, entry in enumerate(entries, 1)]
    if len({holder.sha256 for holder in holders}) < len(holders):
        raise InputError(f"{path}: two tokens have the same sha256")
    provider = None if oidc is None else _table(ProviderSettings, oidc, f"{path}: oidc")
    return _Contents(holders, provider)


def _table(model: type[_Table], fields: object, place: str) -> _Table:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"{place}: {causes(error.errors())}") from None
