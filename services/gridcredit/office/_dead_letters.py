"""Read the dead letters back, and deal with them."""

import re
from base64 import b64decode
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Self

from pydantic import Field, ValidationError, model_validator

from gridcredit.bus import Bus, TopicPartition
from gridcredit.errors import InputError, StateError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.outputs import DeadLetter
from gridcredit.events.release import digest_of
from gridcredit.office._office import Office
from gridcredit.office._requests import Signed
from gridcredit.office._sending import Signature, dismissals, messages_at, released
from gridcredit.office.plan import Plan
from gridcredit.store.layout._records import instant


class LettersToResend(Signed):
    """Dead letters, by their ids or by their cause."""

    ids: list[str]
    cause: str | None = Field(
        None, description="In place of IDS: all that are `late`, or whose cause has this text."
    )

    @model_validator(mode="after")
    def _names_them_one_way(self) -> Self:
        if bool(self.ids) == bool(self.cause):
            raise ValueError("give the letters' ids, or --cause")
        return self


class LettersToDismiss(Signed):
    """Dead letters by their ids, or all of them."""

    ids: list[str]
    all: bool = Field(False, description="All so far, the late ones too.")

    @model_validator(mode="after")
    def _names_them_one_way(self) -> Self:
        if bool(self.ids) == self.all:
            raise ValueError("give the letters' ids, or --all")
        return self


async def plan_resending(office: Office, request: LettersToResend) -> Plan:
    bus, ids = await office.bus(), request.ids
    if request.cause:
        ids = [letter.id for letter in await letters_of_cause(bus, request.cause)]
    return await resending_of(bus, ids, office.signature(request.signer, request.reason))


async def plan_letter_dismissal(office: Office, request: LettersToDismiss) -> Plan:
    bus, signed = await office.bus(), office.signature(request.signer, request.reason)
    letters, events = await dismissal_of(bus, request.ids, signed)
    counts = Counter(letter.reason for letter in letters)
    what = f"{counts['rejected']} rejected and {counts['late']} late messages"
    return Plan("", f"Dismissal of {what}", events, done=f"Dismissed {what}.")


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


async def dismissal_of(
    bus: Bus, ids: Collection[str], signed: Signature
) -> tuple[list[DeadLetter], list[Event]]:
    """Return some letters, or with no `ids` all so far, and the events that dismiss them."""
    every = await read_dead_letters(bus)
    if not ids:
        return every, dismissals(None, await _last_appended(bus, every) or signed.time, signed)
    letters = _with_ids(every, ids)
    digests = {digest_of(await original(bus, letter)) for letter in letters}
    values = {letter.value_base64 for letter in letters}
    with_repeats = [letter for letter in every if letter.value_base64 in values]
    through = await _last_appended(bus, with_repeats)
    return letters, dismissals(digests, through or signed.time, signed)


async def resending_of(bus: Bus, ids: Collection[str], signed: Signature) -> Plan:
    """Plan to send valid events again and dismiss their letters. A new failure is heard of anew."""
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
    events = dismissals([*map(digest_of, messages)], through or signed.time, signed)
    summary = f"Resending of {', '.join(letter.id for letter in letters)}"
    return Plan("", summary, events, messages=messages, done=f"Sent {len(messages)} events again.")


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


async def released_letters(bus: Bus, ids: Collection[str], signed: Signature) -> list[bytes]:
    """Return the events of late letters as they must be sent to count."""
    letters = await read_dead_letters(bus, ids)
    if wrong := [letter.id for letter in letters if letter.reason != "late"]:
        raise InputError(f"{wrong[0]} was rejected, not late; use `gridcredit dead-letters resend`")
    return [released(await original(bus, letter), signed) for letter in letters]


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
