"""Release or dismiss the messages that are set aside."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from gridcredit.admission._set_aside import SetAsideMessages
from gridcredit.bus import Bus
from gridcredit.errors import InputError, StateError
from gridcredit.events import Event
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.corrections import AnyRetraction, Dismissal
from gridcredit.events.names import Name
from gridcredit.events.release import digest_of, release_in
from gridcredit.ledger.facts import FactTable
from gridcredit.office._dead_letters import is_letter_id, released_letters
from gridcredit.office._office import Office
from gridcredit.office._requests import Signed
from gridcredit.office._sending import Signature, dismissals, messages_at, released
from gridcredit.office.plan import Plan
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import Progress, SetAside, instant
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import read_progress
from gridcredit.whatif.retracting import NoSuchEvent


class Choice(Signed):
    """Messages that are set aside."""

    messages: list[Name] = Field(min_length=1, max_length=5000, description="Their digests.")

    async def chosen(self, database: Database) -> list[SetAside]:
        entries, wanted = await read_set_aside(database), set(self.messages)
        if gone := sorted(wanted - {each.digest for each in entries}):
            raise NoSuchEvent(f"{gone[0]!r} is not set aside; someone may have dealt with it")
        return [each for each in entries if each.digest in wanted]


class TypedChoice(Choice):
    """On the command line, a held or late event goes by its digest or by its id."""

    messages: list[str]
    late: bool = Field(False, description="Every late event that is listed.")

    @model_validator(mode="after")
    def _names_some(self) -> Self:
        if not (self.messages or self.late):
            raise ValueError("give the IDs that `gridcredit held` lists, or --late")
        return self

    async def chosen(self, database: Database) -> list[SetAside]:
        return with_ids(await held_or_late(database), self.messages, late=self.late)


async def held_or_late(database: Database) -> list[SetAside]:
    if not await database.partitions():
        raise StateError(f"{database.name} holds no figures under {database.prefix!r}")
    return [each for each in await read_set_aside(database) if each.reason != "rejected"]


def with_ids(waiting: Sequence[SetAside], ids: Sequence[str], *, late: bool) -> list[SetAside]:
    digests = {each.digest for each in waiting if late and each.reason == "late"}
    for id in ids:
        found = [each.digest for each in waiting if id in (each.digest, each.event)]
        if not found:
            raise InputError(f"no held or late event has the id {id!r}; see `gridcredit held`")
        if len(found) > 1:
            raise InputError(f"several events have the id {id!r}; choose from {', '.join(found)}")
        digests.update(found)
    return [each for each in waiting if each.digest in digests]


async def plan_dismissal(office: Office, request: Choice) -> Plan:
    signed = office.signature(request.signer, request.reason)
    progress = await read_progress(office.database)
    entries = await _still_waiting(office, progress, await office.read(request.chosen), request)
    events, done = entry_dismissals(entries, signed), f"Events dismissed: {len(entries)}."
    return Plan("", f"Dismissal of {_listed(entries)}", events, done=done, time=signed.time)


async def plan_release(office: Office, request: Choice) -> Plan:
    signed, letters = office.signature(request.signer, request.reason), list[str]()
    progress = await read_progress(office.database)
    if isinstance(request, TypedChoice):
        entries, letters = await _entries_and_letters(office.database, request)
    else:
        entries = await office.read(request.chosen)
    entries = await _still_waiting(office, progress, entries, request)
    bus = await office.bus()
    plan = await release_of(bus, entries, signed)
    if letters:
        plan.messages[:0] = await released_letters(bus, letters, signed)
    plan.summary = f"Release of {_listed(entries, letters)}"
    plan.done = f"Events released: {len(plan.messages)}."
    return plan


async def _still_waiting(
    office: Office, progress: Sequence[Progress | None], entries: list[SetAside], request: Choice
) -> list[SetAside]:
    """Leave out what an unread event deals with, and refuse if the request names any such."""
    topics = {"customers", *(each.topic for each in entries)} - {MARKET_TOPIC}
    dismissed = FactTable()
    left = SetAsideMessages({it.digest: it.model_copy() for it in entries}, Progress(), dismissed)
    for event, message, _ in await office.unread(progress, topics, None, []):
        if isinstance(event, Dismissal):
            dismissed.add(event, {})
        is_for_them = isinstance(event, Dismissal | AnyRetraction)
        if is_for_them or release_in(message):
            left.note_accepted(event, message)
    waiting = {digest for digest, entry in left.entries.items() if not entry.dismissed}
    for entry in entries:
        if entry.digest not in waiting and {entry.digest, entry.event} & {*request.messages}:
            raise NoSuchEvent(f"{entry.digest!r} is not set aside; someone has dealt with it")
    return [each for each in entries if each.digest in waiting]


async def _entries_and_letters(
    database: Database, request: TypedChoice
) -> tuple[list[SetAside], list[str]]:
    """Late events beyond those that are listed one by one go by the ids of their dead letters."""
    waiting, ids = await held_or_late(database), request.messages
    own = {name for it in waiting for name in (it.digest, it.event)}
    letters = [id for id in ids if id not in own and is_letter_id(id, database.prefix)]
    entries = with_ids(waiting, [id for id in ids if id not in letters], late=request.late)
    return [each for each in entries if each.event or each.digest in ids], letters


def _listed(entries: Sequence[SetAside], letters: Sequence[str] = ()) -> str:
    names = [f"{it.type} {it.event}" if it.event else it.digest for it in entries]
    return ", ".join([*names, *letters]) or "nothing"


def entry_dismissals(entries: Sequence[SetAside], signed: Signature) -> list[Event]:
    through = instant(max((each.appended for each in entries), default=0))
    return dismissals([each.digest for each in entries], through, signed)


def can_release(entry: SetAside) -> bool:
    """A rejected message can be let in only if nothing but its address was wrong."""
    is_usable = entry.reason != "rejected" or entry.cause.startswith("wrong ")
    return entry.event is not None and is_usable


def entry_json(entry: SetAside) -> dict[str, Any]:
    """Return an entry as the commands and the API show it."""
    shown = {"digest", "reason", "cause", "count", "type", "event", "preview"}
    return entry.model_dump(include=shown) | {
        "customer": entry.owner or None,
        "arrived": instant(entry.appended).isoformat(),
        "can_release": can_release(entry),
    }


async def release_of(bus: Bus, entries: Sequence[SetAside], signed: Signature) -> Plan:
    """Plan to have messages counted. One that was misaddressed is judged anew."""
    for entry in entries:
        if not can_release(entry):
            raise InputError(
                f"{entry.digest} is no single valid event, so it cannot be released; "
                "`gridcredit dead-letters list` has the messages"
            )
    found = await messages_at(bus, (((it.topic, it.partition), it.offset) for it in entries))
    messages = []
    for entry in entries:
        message = found.get(((entry.topic, entry.partition), entry.offset))
        if message is None or digest_of(value := message.value or b"") != entry.digest:
            raise InputError(
                f"the topic no longer holds {entry.type} {entry.event}; have its producer send it "
                "again, and release that"
            )
        messages.append(value if entry.reason == "rejected" else released(value, signed))
    events = entry_dismissals([it for it in entries if it.reason == "rejected"], signed)
    return Plan("", "Release", events, messages=messages, time=signed.time)
