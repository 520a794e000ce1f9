"""Retractions that an earlier release rejected, because Redis had deleted their days.

They would count today. But someone may have dismissed one, so each stays rejected until it is sent
again. Only their dead letters tell which they were.
"""

from base64 import b64decode
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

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


def refusal_letters(messages: Iterable[Incoming]) -> Iterator[DeadLetter]:
    """Yield their letters, among some messages of the dead letters' topic."""
    for message in messages:
        if _SIGN.encode() in (value := message.value or b""):
            with suppress(ValidationError):
                letter = DeadLetter.model_validate_json(value)
                if letter.cause.startswith("the bids and prices of"):
                    yield letter


async def read_refusal_letters(bus: Bus, partitions: Iterable[int]) -> list[DeadLetter]:
    """Return their letters in some partitions."""
    found: list[DeadLetter] = []
    places = [(DeadLetter.topic, number) for number in partitions]
    for place, (first, end) in (await bus.bounds(places)).items():
        async for messages in parts_of(bus, place, first, end):
            found += refusal_letters(messages)
    return found


def refusals_in(letters: Iterable[DeadLetter]) -> dict[str, int]:
    """Return the `Refusals` that those letters tell of."""
    return {
        digest_of(b64decode(letter.value_base64 or "")): int(letter.time.timestamp() * 1000)
        for letter in letters
    }


def why_refused_before(refusals: Refusals, message: Incoming) -> str | None:
    """Say why a message stays rejected, if it is one of these and was not sent again since."""
    if refusals and message.timestamp <= refusals.get(digest_of(message.value or b""), -1):
        return _CAUSE
    return None
