"""A held or late event counts once it is sent again with an analyst's release written into it."""

import hashlib

from pydantic import ValidationError

from gridcredit.events.base import Model
from gridcredit.events.framing import unframed
from gridcredit.events.names import Name, Sentence
from gridcredit.events.times import Instant

RELEASE_FIELD = "gridcredit_release"
_KEY = f'"{RELEASE_FIELD}"'.encode()


class Release(Model):
    """Who let a message in, when and why."""

    of: Name
    """The digest of the message that was set aside. An action's event that was never set aside has
    its own id here: it had to be timed after a fact that an analyst had released."""
    by: Name
    time: Instant
    reason: Sentence | None = None


class _Released(Model):
    gridcredit_release: Release


def digest_of(message: bytes) -> str:
    """Return the name of a message that is set aside. Its repeats have the same, framed or not."""
    return hashlib.sha256(unframed(message)).hexdigest()[:16]


def with_release(message: bytes, release: Release) -> bytes:
    """Return a valid event's message with one more field. The others stay as they were written."""
    return b"%s,%s:%s}" % (
        unframed(message).rstrip()[:-1],
        _KEY,
        release.model_dump_json().encode(),
    )


def release_in(message: bytes) -> Release | None:
    """Return the release that a message carries, if it has one."""
    if message.find(_KEY) < 0:  # With bytes, `in` takes three times as long.
        return None
    try:
        return _Released.model_validate_json(unframed(message)).gridcredit_release
    except ValidationError:
        return None
