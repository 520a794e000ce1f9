"""Whether collateral may be let go of: by a return, a substitution or an amendment."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from gridcredit.bus import Bus, partition_of
from gridcredit.errors import GridcreditError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events.batches import BidBatch
from gridcredit.ledger.totals import _counting_reserve
from gridcredit.office.dossier import Dossier, _unjudged
from gridcredit.office.plan import Plan, Refused
from gridcredit.store._lowering import end_lowering, note_lowering
from gridcredit.store.connecting._connection import Database
from gridcredit.tariff.money import dollars


def check_release(dossier: Dossier, plan: Plan, *, is_return: bool) -> None:
    """Raise `Refused`, or add to the plan's cautions. Its effect must have been worked out."""
    assert plan.before is not None
    assert plan.after is not None
    _refuse_in_doubt(dossier.doubts)
    plan.bids_read = dossier.bids_read
    days = list(zip(plan.before.days, plan.after.days, strict=True))
    now = plan.before.days[0].totals
    leaving = now.collateral - plan.after.days[0].totals.collateral
    if leaving > now.returnable:
        text = f"{dollars(leaving)} would leave; only {dollars(now.returnable)} is returnable today"
        if now.cts_reserve:
            text += f", since CTS bids reserve {dollars(now.cts_reserve)}"
        raise Refused(text)
    for before, after in days:
        lacking = _counting_reserve(after.totals).shortfall
        if lacking > _counting_reserve(before.totals).shortfall:
            is_first = after is plan.after.first_short
            cause = f" ({plan.after.cause})" if is_first else ""
            spare = (
                f"; only {dollars(plan.before.returnable)} is spare on every day"
                if is_return
                else ""
            )
            raise Refused(
                f"the outlook shows that it is needed: {dossier.customer} would be short by "
                f"{dollars(lacking)} on {after.day}{cause}{spare}"
            )
    if all(after.totals.collateral >= before.totals.collateral for before, after in days):
        return
    if call := dossier.standing.open_call:
        raise Refused(f"the call {call.id} is open, so no collateral can leave until it is cured")
    if now.unpriced or now.incomplete or now.overdue or "held_event" in dossier.standing.alerts:
        plan.cautions.append(
            "Some of the customer's facts are missing, overdue or held, so its true requirement "
            "may be higher."
        )


@asynccontextmanager
async def _ahead_of_batches(database: Database, bus: Bus, plan: Plan) -> AsyncIterator[None]:
    """Send a plan in this block. If it lowers support, no batch is judged without it.

    This is the office's half of the order between returns and batches: see `store/_lowering.py`.
    """
    if not _lowers_support(plan):
        yield
        return
    await note_lowering(database, plan.customer)
    if plan.bids_read is not None:
        try:
            _refuse_in_doubt(await _batches_since(bus, plan.customer, plan.bids_read))
        except GridcreditError:
            await end_lowering(database)
            raise
    yield  # A send that fails may still arrive, so the mark is then left to expire.
    await end_lowering(database)


def _lowers_support(plan: Plan) -> bool:
    if plan.before is None or plan.after is None or plan.awaits_approval:
        return False
    return any(
        new.totals.collateral < old.totals.collateral or new.totals.unsecured < old.totals.unsecured
        for old, new in zip(plan.before.days, plan.after.days, strict=True)
    )


async def _batches_since(bus: Bus, customer: str, offset: int) -> list[str]:
    """Return a doubt for each of a customer's batches from an offset of its partition on."""
    place = BidBatch.topic, partition_of(customer.encode(), bus.partitions)
    end, doubts = (await bus.bounds([place]))[place].end, []
    for message in await bus.read(place, offset, end) if offset < end else ():
        with suppress(RejectedEvent):
            event = message.key == customer.encode() and parse_event(message.value or b"")
            if isinstance(event, BidBatch):
                doubts.append(_unjudged(event.batch))
    return doubts


def _refuse_in_doubt(doubts: Sequence[str]) -> None:
    if doubts:
        raise Refused(f"no collateral can leave while the figures are in doubt: {doubts[0]}")
