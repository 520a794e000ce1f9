"""Read the dead letters back."""

from base64 import b64decode
from collections.abc import Collection

from pydantic import ValidationError

from gridcredit.bus import Bus
from gridcredit.errors import InputError, StateError
from gridcredit.events.outputs import DeadLetter


async def read_dead_letters(bus: Bus, ids: Collection[str] = ()) -> list[DeadLetter]:
    """Return each letter once, oldest first: all of them, or those with the given ids."""
    letters: dict[str, DeadLetter] = {}
    places = [(DeadLetter.topic, number) for number in range(bus.partitions)]
    for place, bounds in (await bus.bounds(places)).items():
        for message in await bus.read(place, *bounds):
            try:
                letter = DeadLetter.model_validate_json(message.value or b"")
            except ValidationError:
                where = f"{bus.prefix}.{place[0]} partition {place[1]} offset {message.offset}"
                raise StateError(f"{where} is not a dead letter") from None
            if not ids or letter.id in ids:
                letters.setdefault(letter.id, letter)
    if unknown := sorted(set(ids) - letters.keys()):
        raise InputError(f"no dead letter has the id {', '.join(unknown)}")
    return sorted(letters.values(), key=lambda letter: (letter.time, letter.origin.offset))


async def original(bus: Bus, letter: DeadLetter) -> bytes:
    """Return the message that a letter is about, from its origin if the letter has only a part."""
    if not letter.truncated:
        return b64decode(letter.value_base64 or "")
    origin = letter.origin
    place = origin.topic.removeprefix(f"{bus.prefix}."), origin.partition
    [message] = await bus.read(place, origin.offset, origin.offset + 1)
    return message.value or b""
