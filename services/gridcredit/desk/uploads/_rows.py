"""Money moves once: what is sent for a table's row, given what the topics have said before.

Every way in asks `RowJudge.judge`. A row with no `time` takes its file's, so without this an old
row in a new file would outrank all that has happened since.
"""

import asyncio
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from gridcredit.admission._admission import _SUPERSEDED
from gridcredit.bus import Bus
from gridcredit.desk.uploads._stated import TOPICS, StatedFacts, facts_of
from gridcredit.desk.uploads.reading import Contents, _shipped_rules
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._references import reference_key
from gridcredit.events._resent import marked_as_resent
from gridcredit.events.accounts import Payment
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.support import CollateralReturn
from gridcredit.files.events.forms import columns_of
from gridcredit.files.events.spelling import with_message
from gridcredit.ledger.ledger import owner_of
from gridcredit.library.notices import Notice
from gridcredit.library.reading import _counts_once
from gridcredit.tariff.calendar import local_text

HasColumn = Callable[[str], bool]

_MADE_UP = "row-"
"""Starts the id of a row that gave none."""
_OF_THE_SENDING = {"id", "time", "by", "action", "reason", "request", "replaces", "revision"}
"""The fields that say how a fact came to be stated, and not what it is."""
_REFERENCES = ("reference", "instrument")
_ROWS_PER_TURN = 100


class Ruling(NamedTuple):
    """What is sent for a row, and what its sender is told."""

    message: bytes | None
    """`None` if the row is skipped."""
    remark: str = ""
    """Why it is skipped, or else a warning."""
    stands: bool = False
    """Whether it equals the standing fact, so that its message is an exact repeat."""
    is_outranked: bool = False


class RowJudge:
    """Judges rows in the order of their sending. With `again`, each is a new statement."""

    def __init__(self, stated: StatedFacts, *, again: bool) -> None:
        self._stated, self._again = stated, again

    async def judge(self, row: Event, message: bytes, has: HasColumn) -> Ruling:
        """`has` tells which columns the row's table has."""
        if isinstance(row, AnyRetraction):
            return Ruling(message)
        if row.topic not in TOPICS:
            if self._again:
                row, message = await self._under_a_free_id(row, message, set())
            return Ruling(message)

        every = await self._stated.about(row)
        counted = [it for it, _ in every if not await self._retraction_of(it)]
        columns = _stated_fields(row, has)
        taken = [it for it, _ in every if _is_same_row(it, row, columns, is_timed=has("time"))]
        if taken and not _of_the_fact(row, counted) and not _twin_of(row, counted):
            row, message = _as_first_spelt(row, message, taken)
        same_fact, taken = _of_the_fact(row, counted), _of_the_fact(row, taken)
        if self._again or not taken:
            return await self._state(row, message, columns, counted, taken)

        if _equals(same_fact, row, columns) and not has("time"):
            return Ruling(next(its for it, its in every if it is same_fact[-1]), stands=True)
        if deed := await self._deed_since(taken[-1], same_fact, is_timed=has("time")):
            return _skipped(f"would undo the {_named(deed)}")
        row, message = _completed(row, message, columns, same_fact)
        if has("time") or not same_fact or _is_outranked(row, same_fact):
            return Ruling(message, is_outranked=_is_outranked(row, same_fact))
        if twin := _twin_of(same_fact[-1], counted):
            return _skipped(f"would count beside {twin.reference!r}, which is the same payment")
        self._stated.add(row, message)
        warning = f"it was taken before, and undoes the later {_named(same_fact[-1])}"
        return Ruling(marked_as_resent(message), warning)

    async def _state(
        self,
        row: Event,
        message: bytes,
        columns: Sequence[str],
        counted: Sequence[Event],
        taken: Sequence[Event],
    ) -> Ruling:
        """Make a new statement of a row."""
        same_fact = _of_the_fact(row, counted)
        if self._again:
            # Under an id of its own, it can be retracted without the earlier statements.
            is_change = not _equals(same_fact, row, columns)
            used = {it.id for it in taken if is_change and it.time != row.time}
            row, message = await self._under_a_free_id(row, message, used)
        row, message = _completed(row, message, columns, same_fact)
        self._stated.add(row, message)
        warning = _doubt_of_reference(row, counted)
        return Ruling(message, warning, is_outranked=_is_outranked(row, same_fact))

    async def _deed_since(
        self, taken: Event, same_fact: Sequence[Event], *, is_timed: bool
    ) -> Event | None:
        """Return what a person has done since a row was last taken, that the row would undo."""
        if retraction := await self._retraction_of(taken):
            return retraction
        if is_timed:
            return None
        deeds = (it for it in reversed(same_fact) if it.time >= taken.time and it is not taken)
        return next(filter(_is_by_a_person, deeds), None)

    async def _under_a_free_id(
        self, row: Event, message: bytes, used: set[str]
    ) -> tuple[Event, bytes]:
        """Number a row's id, if it is retracted or, being made up, is among the `used`."""
        name, number = row.id, 1
        while await self._stated.retraction_of(owner_of(row), name) or (
            name in used and name.startswith(_MADE_UP)
        ):
            number += 1
            name = f"{row.id[:190]}~{number}"
        return (row, message) if number == 1 else with_message(json.loads(message) | {"id": name})

    async def _retraction_of(self, event: Event) -> AnyRetraction | None:
        return await self._stated.retraction_of(owner_of(event), event.id)


async def judge_rows(bus: Bus, contents: Contents, *, again: bool) -> None:
    """Put the rulings on a file's rows into its contents."""
    judge = RowJudge(StatedFacts(bus, _shipped_rules()), again=again)
    for turn, (number, has) in enumerate(contents.to_judge.items()):
        sent = contents.messages[number]
        ruling = await judge.judge(parse_event(sent.value), sent.value, has)
        if ruling.message is None:
            contents.skipped.add(number)
            contents.uncounted[number] = ruling.remark
            continue
        contents.messages[number] = sent._replace(value=ruling.message)
        if ruling.remark:
            contents.warnings.append(Notice("warning", contents.places[number], ruling.remark))
        if ruling.stands:
            contents.standing.add(number)
        if ruling.is_outranked:
            contents.uncounted[number] = _SUPERSEDED.cause
        if turn % _ROWS_PER_TURN == 0:
            await asyncio.sleep(0)


def _stated_fields(row: Event, has: HasColumn) -> list[str]:
    """Return the fields of a row's fact that its table has columns for."""
    present = [column.name for column in columns_of(row.type) if has(column.name)]
    return [
        name
        for name in type(row).model_fields
        if name not in _OF_THE_SENDING
        and (
            name in row.model_fields_set
            or any(it == name or it.startswith(f"{name}_") for it in present)
        )
    ]


def _is_same_row(earlier: Event, row: Event, columns: Sequence[str], *, is_timed: bool) -> bool:
    """How a spreadsheet writes its numbers and references makes no other row of one."""
    is_a_row = earlier.id.startswith(_MADE_UP) or earlier.id.partition("~")[0] == row.id
    if type(earlier) is not type(row) or not is_a_row or (is_timed and earlier.time != row.time):
        return False
    if is_timed and not row.id.startswith(_MADE_UP):  # It is a whole event, as a line of JSON is.
        return False
    return all(_plain(earlier, name) == _plain(row, name) for name in columns)


def _plain(event: Event, name: str) -> object:
    value = getattr(event, name)
    return reference_key(value) if name in _REFERENCES and value else value


def _as_first_spelt(row: Event, message: bytes, taken: Sequence[Event]) -> tuple[Event, bytes]:
    """Undo what a spreadsheet has done to a row's reference, such as dropping its zeros."""
    spelling = {name: vars(taken[0])[name] for name in _REFERENCES if name in vars(row)}
    if all(vars(row)[name] == it for name, it in spelling.items()):
        return row, message
    return with_message(json.loads(message) | spelling)


def _of_the_fact(row: Event, events: Sequence[Event]) -> list[Event]:
    fact = facts_of(row)[0]
    return [event for event in events if fact in facts_of(event)]


def _equals(same_fact: Sequence[Event], row: Event, columns: Sequence[str]) -> bool:
    """Tell whether the last word on a row's fact is what the row says."""
    if not same_fact or type(same_fact[-1]) is not type(row):
        return False
    if vars(row).get("replaces") not in (None, vars(same_fact[-1]).get("replaces")):
        return False
    return all(getattr(same_fact[-1], name) == getattr(row, name) for name in columns)


def _is_outranked(row: Event, same_fact: Sequence[Event]) -> bool:
    return any(it.time > row.time and not isinstance(it, CollateralReturn) for it in same_fact)


def _completed(
    row: Event, message: bytes, columns: Sequence[str], same_fact: Sequence[Event]
) -> tuple[Event, bytes]:
    """A file changes only the columns that it has. The others keep their standing values."""
    earlier = [it for it in same_fact if type(it) is type(row) and it.time < row.time]
    if earlier and facts_of(earlier[-1])[0] == facts_of(row)[0]:
        others = {*columns, *_OF_THE_SENDING}
        kept: dict[str, Any] = earlier[-1].model_dump(
            mode="json", exclude=others, exclude_defaults=True
        )
        if vars(row).get("kind") == "cash":
            kept.pop("expires", None)
        if kept:
            with suppress(RejectedEvent):  # They may not fit what the row itself says.
                return with_message(json.loads(message) | kept)
    return row, message


def _twin_of(row: Event, counted: Sequence[Event]) -> Payment | None:
    """Return a standing payment with which the ledger will count a row once."""
    if not isinstance(row, Payment) or row.distinct:
        return None
    standing = {it.reference: it for it in counted if isinstance(it, Payment)}
    others = (it for it in standing.values() if it.reference != row.reference)
    return next((it for it in others if it.amount == row.amount and not it.distinct), None)


def _doubt_of_reference(row: Event, counted: Sequence[Event]) -> str:
    """Return a warning if a new statement's reference looks like another."""
    if isinstance(row, Payment) and (twin := _twin_of(row, counted)):
        return _counts_once(row.reference, twin.reference)
    for name in _REFERENCES:
        own = vars(row).get(name)
        others = (vars(it).get(name) for it in counted if not vars(it).get("distinct"))
        alike = [it for it in others if it and own and it != own and _is_alike(it, own)]
        if alike and not vars(row).get("distinct"):
            return f"{own!r} looks like {alike[0]!r}, and both count. If they are one, retract one"
    return ""


def _is_alike(one: str, other: str) -> bool:
    return reference_key(one) == reference_key(other)


def _is_by_a_person(event: Event) -> bool:
    """A `by` column does not make a file's row a person's deed."""
    is_signed = bool(vars(event).get("by")) and not event.id.startswith(_MADE_UP)
    return is_signed or isinstance(event, CollateralReturn)


def _skipped(cause: str) -> Ruling:
    return Ruling(None, f"skipped: it was taken before, and {cause}. If it is true, state it anew")


def _named(event: Event) -> str:
    when = local_text(event.time.replace(microsecond=0))
    by = f" by {author}" if (author := vars(event).get("by")) else ""
    return f"{event.type} {event.id}{by} of {when}"
