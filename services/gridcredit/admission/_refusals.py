"""Retractions that an earlier release rejected, because Redis had deleted their days.

They would count today. But someone may have dismissed one, so each stays rejected until it is sent
again. Only their dead letters tell which they were.
"""

from base64 import b64decode
from collections.abc import Iterable, Mapping

from pydantic import ValidationError

from gridcredit.bus import Bus, Incoming
from gridcredit.bus.cursor import parts_of
from gridcredit.events.outputs import DeadLetter
from gridcredit.events.release import digest_of

_SIGN = "have been deleted for their age"
_CAUSE = (
    f"an earlier release rejected this retraction, since its day's events {_SIGN}. "
    "`gridcredit dead-letters resend` makes it count"
)

Refusals = Mapping[str, int]
"""By a message's digest, when it was last rejected, in milliseconds."""


def refusals_in(letters: Iterable[Incoming]) -> dict[str, int]:
    """Return those that some messages of the dead letters' topic tell of."""
    found: dict[str, int] = {}
    for message in letters:
        if _SIGN.encode() not in (value := message.value or b""):
            continue
        try:
            letter = DeadLetter.model_validate_json(value)
        except ValidationError:
            continue
        if letter.cause.startswith("the bids and prices of") and letter.value_base64:
            found[digest_of(b64decode(letter.value_base64))] = int(letter.time.timestamp() * 1000)
    return found


async def read_refusals(bus: Bus, partitions: Iterable[int]) -> dict[str, int]:
    """Return those of some partitions."""
    found: dict[str, int] = {}
    places = [(DeadLetter.topic, number) for number in partitions]
    for place, (first, end) in (await bus.bounds(places)).items():
        async for letters in parts_of(bus, place, first, end):
            found |= refusals_in(letters)
    return found


def why_refused_before(refusals: Refusals, message: Incoming) -> str | None:
    """Say why a message stays rejected, if it is one of these and was not sent again since."""
    if refusals and message.timestamp <= refusals.get(digest_of(message.value or b""), -1):
        return _CAUSE
    return None
