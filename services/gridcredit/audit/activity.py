"""Who did what. Any event with a `by` is an act, and so is each batch, release and file."""

import json
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from gridcredit.bus import RECEIPTS, Bus
from gridcredit.bus.receipts import Receipt, receipts_in
from gridcredit.errors import GridcreditError
from gridcredit.events import Event, parse_event
from gridcredit.events._rule_set import RuleSet
from gridcredit.events.batches import BidBatch, BiddingSuspension
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.outputs import BidDecision
from gridcredit.events.release import RELEASE_FIELD, release_in
from gridcredit.files import safe_csv
from gridcredit.files.rulebook import _names_in
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._board import partitions_for
from gridcredit.store.queries._decisions import every_decision
from gridcredit.store.queries._past import read_lasting_messages
from gridcredit.tariff.calendar import local_text

_SAID_ELSEWHERE = ("type", "id", "time", "customer", "by", "gridcredit_release")


class Act(BaseModel, frozen=True):
    """One thing that somebody did."""

    time: datetime
    by: str | None = Field(description="Null if a file, a batch or a retraction came with no name.")
    action: str = Field(
        description="The event's type, `bidding_restoration`, `release` or `upload`."
    )
    customer: str | None = Field(description="Null for the market, and for a file unless filtered.")
    event: str | None = Field(description="The event's id, or the file's name.")
    details: str
    retracted: bool = False


def act_rows(acts: Iterable[Act]) -> Iterator[Sequence[safe_csv.Field]]:
    """Yield a header, and a row for each act."""
    yield tuple(Act.model_fields)
    for it in acts:
        whose = it.by, it.action, it.customer, it.event
        yield local_text(it.time), *whose, it.details, "yes" if it.retracted else "no"


def acts_in(messages: Iterable[bytes], batches: Iterable[Act] = ()) -> list[Act]:
    """Return the acts among some valid events, and `batches`. Repeats count once."""
    acts = dict.fromkeys(batches)
    retracted: set[tuple[str | None, str | None]] = set()
    for message in messages:
        if not (b'"by"' in message or b"retraction" in message or b"bid_batch" in message):
            continue
        event, fields = parse_event(message), json.loads(message, parse_float=str)
        whose = {"customer": owner_of(event) or None, "event": event.id}
        by = fields.get("by") if isinstance(fields.get("by"), str) and not day_of(event) else None
        if isinstance(event, AnyRetraction):
            retracted.add((whose["customer"], event.event))
        if isinstance(event, RuleSet):
            fields["files"] = _names_in(event)
        if isinstance(event, BidBatch):
            fields["bids"] = len(event.bids)
        release, time = release_in(message), event.time
        if release and (release.of, release.by) == (event.id, by):
            time = release.time  # The event is timed ahead only to follow another.
            release = None
        if by or isinstance(event, AnyRetraction | BidBatch):
            told = {"time": time, "by": by, "action": _action(event), "details": _details(fields)}
            acts[Act.model_validate(whose | told)] = None
        if release:
            claim = fields[RELEASE_FIELD].get("claimed_by")
            said = {"released": event.type, "reason": release.reason, "claimed_by": claim}
            details = _details(said)
            told = {"time": release.time, "by": release.by, "action": "release", "details": details}
            acts[Act.model_validate(whose | told)] = None
    return [
        it.model_copy(update={"retracted": True})
        if (it.customer, it.event) in retracted and not it.action.endswith("retraction")
        else it
        for it in acts
    ]


def chosen(
    acts: Iterable[Act], customer: str | None, start: datetime | None, end: datetime | None
) -> list[Act]:
    """Return the acts of a period, and of a customer if one is named, the newest first."""
    found = (it for it in acts if (start or it.time) <= it.time <= (end or it.time))
    wanted = (it for it in found if customer in (None, it.customer))
    return sorted(wanted, key=lambda it: (it.time, it.action, it.event or ""), reverse=True)


async def read_acts(database: Database, customer: str | None) -> list[Act]:
    """Return the acts that the monitors have counted."""
    messages: list[bytes] = []
    for partition in await partitions_for(database, customer):
        messages += await read_lasting_messages(database, partition, customer)
    return acts_in(messages, [_batch(each) async for each in every_decision(database, customer)])


async def read_uploads(bus: Bus, customer: str | None = None) -> tuple[list[Act], list[str]]:
    """Return the files that were taken, or those with a customer's events, and any warnings."""
    first, end = (await bus.bounds([RECEIPTS]))[RECEIPTS]
    # A file has several receipts as it is sent, and the last one stands.
    files = {(it.time, it.name): it async for it in receipts_in(bus, first, end)}
    warnings = [f"retention has removed the first {first:,} receipts of files"] if first else []
    found = list(files.values())
    if customer is not None:
        if unknown := sum(1 for each in found if each.customers is None and each.events):
            warnings.append(f"files that do not record their customers are left out: {unknown:,}")
        found = [each for each in found if customer in (each.customers or ())]
    return [_upload(each, customer) for each in found], warnings


async def _files_taken(
    bus: Callable[[], Awaitable[Bus]], customer: str | None
) -> tuple[list[Act], list[str]]:
    """As `read_uploads`. One customer's other acts can be listed without the topics."""
    try:
        return await read_uploads(await bus(), customer)
    except GridcreditError as error:
        if customer is None:
            raise
        return [], [f"files are left out: {error}"]


def _action(event: Event) -> str:
    if isinstance(event, BiddingSuspension) and not event.suspended:
        return "bidding_restoration"
    return event.type


def _batch(decision: BidDecision) -> Act:
    told = decision.model_dump(include={"batch", "decision", "reason", "change"})
    return Act(
        time=decision.submitted,
        by=decision.by,
        action="bid_batch",
        customer=decision.customer,
        event=decision.event,
        details=_details(told),
    )


def _upload(receipt: Receipt, customer: str | None) -> Act:
    said_elsewhere = {"name", "digest", "rows", "customers"}
    told = receipt.model_dump(mode="json", exclude=said_elsewhere, exclude_defaults=True)
    return Act(
        time=receipt.time,
        by=receipt.by,
        action="upload",
        customer=customer,
        event=receipt.name,
        details=_details(told),
    )


def _details(fields: dict[str, object]) -> str:
    return "; ".join(
        f"{name}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in fields.items()
        if name not in _SAID_ELSEWHERE and value is not None
    )
