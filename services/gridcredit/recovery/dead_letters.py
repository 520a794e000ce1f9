"""Read the dead letters back, and deal with them."""

import re
from base64 import b64decode
from collections.abc import Collection, Sequence
from datetime import datetime

from pydantic import ValidationError

from gridcredit.bus import Bus, TopicPartition
from gridcredit.errors import InputError, StateError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events.outputs import DeadLetter
from gridcredit.events.release import digest_of
from gridcredit.store.actions import Signature, dismiss, messages_at, released, send_again
from gridcredit.store.layout._records import instant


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
    found = sorted(letters.values(), key=lambda letter: (letter.time, letter.origin.offset))
    return _with_ids(found, ids) if ids else found


async def original(bus: Bus, letter: DeadLetter) -> bytes:
    """Return the message that a letter is about, from its origin if the letter has only a part."""
    if not letter.truncated:
        return b64decode(letter.value_base64 or "")
    offset = letter.origin.offset
    [message] = await bus.read(_place_of(bus, letter), offset, offset + 1)
    return message.value or b""


def is_letter_id(text: str, prefix: str) -> bool:
    """Tell whether a text has the form of a dead letter's id."""
    return re.fullmatch(rf"{re.escape(prefix)}\.\w+:\d+:\d+", text) is not None


async def dismiss_letters(bus: Bus, ids: Collection[str], signed: Signature) -> list[DeadLetter]:
    """Leave some letters' messages uncounted, or with no `ids` all so far. Return the letters."""
    every = await read_dead_letters(bus)
    if not ids:
        await dismiss(bus, None, await _last_appended(bus, every) or signed.time, signed)
        return every
    letters = _with_ids(every, ids)
    digests = {digest_of(await original(bus, letter)) for letter in letters}
    values = {letter.value_base64 for letter in letters}
    with_repeats = [letter for letter in every if letter.value_base64 in values]
    await dismiss(bus, digests, await _last_appended(bus, with_repeats) or signed.time, signed)
    return letters


async def resend_letters(bus: Bus, ids: Collection[str], signed: Signature) -> int:
    """Send valid events again, and dismiss their letters. One that fails again is heard of anew."""
    every, messages = await read_dead_letters(bus), []
    letters = _with_ids(every, ids)
    for letter in letters:
        messages.append(message := await original(bus, letter))
        try:
            parse_event(message)
        except RejectedEvent as error:
            advice = "nothing was sent; export it, correct it and publish it"
            raise InputError(f"{letter.id} is not a valid event ({error}); {advice}") from None
    values = {letter.value_base64 for letter in letters}
    through = await _last_appended(bus, [it for it in every if it.value_base64 in values])
    await send_again(bus, messages)
    await dismiss(bus, [*map(digest_of, messages)], through or signed.time, signed)
    return len(messages)


async def letters_of_cause(bus: Bus, cause: str) -> list[DeadLetter]:
    """Return the letters whose reason is `cause`, or whose cause holds it, one for each message."""
    wanted, found = cause.casefold(), dict[str, DeadLetter]()
    is_reason = wanted in ("late", "rejected")
    for letter in await read_dead_letters(bus):
        if letter.reason == wanted if is_reason else wanted in letter.cause.casefold():
            found[letter.id if letter.truncated else letter.value_base64 or ""] = letter
    if not found:
        raise InputError(f"no dead letter has the cause {cause!r}; `dead-letters list` shows them")
    return list(found.values())


async def release_letters(bus: Bus, ids: Collection[str], signed: Signature) -> int:
    """Have the events of late letters counted, whether or not the register lists them."""
    letters = await read_dead_letters(bus, ids)
    if wrong := [letter.id for letter in letters if letter.reason != "late"]:
        raise InputError(f"{wrong[0]} was rejected, not late; use `gridcredit dead-letters resend`")
    await send_again(bus, [released(await original(bus, letter), signed) for letter in letters])
    return len(letters)


def _with_ids(letters: Sequence[DeadLetter], ids: Collection[str]) -> list[DeadLetter]:
    wanted = set(ids)
    if unknown := sorted(wanted - {letter.id for letter in letters}):
        raise InputError(f"no dead letter has the id {', '.join(unknown)}")
    return [letter for letter in letters if letter.id in wanted]


def _place_of(bus: Bus, letter: DeadLetter) -> TopicPartition:
    return letter.origin.topic.removeprefix(f"{bus.prefix}."), letter.origin.partition


async def _last_appended(bus: Bus, letters: Sequence[DeadLetter]) -> datetime | None:
    """Go by the broker's clock, as the monitor does. Only a message that is gone has none."""
    in_order = sorted(letters, key=lambda letter: letter.origin.offset)
    last = {_place_of(bus, letter): letter for letter in in_order}
    spots = {(place, letter.origin.offset): letter for place, letter in last.items()}
    found = await messages_at(bus, spots)
    times = (instant(found[it].timestamp) if it in found else spots[it].time for it in spots)
    return max(times, default=None)
