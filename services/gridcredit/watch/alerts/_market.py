"""The whole market's alerts. The owner of partition 0 raises them, from the combined health."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial

from gridcredit.events.corrections import HistoryLoad
from gridcredit.events.market import FeedStatus, Rates
from gridcredit.events.outputs import Alert
from gridcredit.ledger.market import Market
from gridcredit.tariff.calendar import month_of
from gridcredit.watch._health import CustomersWithGap, PartitionHealth, SetAsideCount
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.alerts._wording import gaps_named

POOLED = ("overdue", "unpriced", "incomplete", "stale_rates", "unsettled_day")
"""The gaps that an outage gives many customers at once."""
SHARING = timedelta(seconds=4)
"""How long it takes until every partition has read the others' health."""
_LONGEST_OPEN = timedelta(days=14)
_LONGEST_TRANSACTION_SECONDS = 90
"""With the usual settings, Kafka has aborted a dead producer's transaction by then."""
NAMES_SHOWN = 5
NOBODY = CustomersWithGap(customers=0, names=[])
_ADVICE = {
    "rejected": "Mend or dismiss them; `gridcredit dead-letters list` shows them.",
    "late": "Release, retract or dismiss them; `gridcredit held` shows them.",
}


def market_alerts(
    emitter: AlertEmitter, market: Market, health: PartitionHealth, loads: Sequence[HistoryLoad]
) -> Iterator[Alert]:
    """Yield the alerts that the combined health of all partitions calls for."""
    for kind in POOLED:
        affected = health.troubles.get(kind, NOBODY)
        wide = affected.customers >= emitter.policy.outage_customers
        level = _lasting(emitter, kind, wide, SHARING / 2)
        # Each customer adds a mark, so that the alert fires again if an outage spreads.
        marks = [*affected.feeds, *map(str, range(affected.customers))]
        yield from emitter.report_gaps(kind, level, marks, partial(_outage, kind, affected, level))
    for reason in _ADVICE:
        found = health.uncounted.get(reason)
        marks = [f"{found.newest} {found.cause}"] if found else []
        words = partial(_set_aside, reason, found)
        yield from emitter.report_gaps(f"{reason}_messages", len(marks), marks, words)
    statuses = sorted(market.facts.all(FeedStatus).items())
    failing = {feed: status.detail for feed, status in statuses if not status.ok}
    words = partial(_failing, failing)
    yield from emitter.report_gaps("feed_failing", int(bool(failing)), list(failing), words)
    blockage = health.blockage(emitter.now.timestamp(), _LONGEST_TRANSACTION_SECONDS)
    yield from emitter.set_level("open_transaction", int(bool(blockage)), partial(_open, blockage))
    yield from _absent_sender_alerts(emitter, market, health)
    yield from emitter.set_level("history_load", int(bool(loads)), partial(_loading, loads))


def _lasting(emitter: AlertEmitter, kind: str, holds: bool, wait: timedelta) -> int:
    """Return the level of a condition that must have held for `wait` before its alert is raised."""
    is_active = kind in emitter.standing.alerts
    is_new = holds and not is_active
    lasted = emitter.standing.has_lasted(f"begun:{kind}", is_new, wait, emitter.now)
    return int(holds and (is_active or lasted))


def _outage(kind: str, affected: CustomersWithGap, level: int, _: Sequence[str]) -> str:
    what = gaps_named(kind)
    if not level:
        return f"Few customers or none now have {what}. Any that do get alerts of their own."
    feeds = f" The feeds behind: {', '.join(affected.feeds)}." if affected.feeds else ""
    return (
        f"{affected.customers} customers have {what}, such as "
        f"{', '.join(affected.names[:NAMES_SHOWN])}.{feeds} This alert stands for them all, and "
        "`gridcredit status` lists them."
    )


def _set_aside(reason: str, found: SetAsideCount | None, _: Sequence[str]) -> str:
    if found is None:
        return f"No {reason} message waits to be dealt with."
    return (
        f"Messages are set aside as {reason}, and are in no figure: {found.count:,}. The last was "
        f"{found.cause}. {_ADVICE[reason]}"
    )


def _absent_sender_alerts(
    emitter: AlertEmitter, market: Market, health: PartitionHealth
) -> Iterator[Alert]:
    today, first, grace = market.today, health.first_day, max(emitter.policy.grace, SHARING)
    month = month_of(today) if today else None
    unrated = bool(first and month and month not in market.facts.all(Rates))
    level = _lasting(emitter, "no_rates", unrated, grace)
    yield from emitter.set_level("no_rates", level, partial(_no_rates, month, level))
    unclosed = bool(today and first and today - first > _LONGEST_OPEN)
    level = _lasting(emitter, "no_closings", unclosed, grace)
    yield from emitter.set_level("no_closings", level, partial(_no_closings, first, level))


def _no_rates(month: str | None, level: int) -> str:
    if not level:
        return "No rates are missing."
    return f"Nobody has sent the rates of {month}. Make them with `gridcredit rates`."


def _no_closings(first: date | None, level: int) -> str:
    if not level:
        return "Days are being closed."
    return (
        f"Nobody has closed {first} or any later day, so memory grows and no unsettled day is "
        "noticed. Send `closed_through`."
    )


def _failing(details: dict[str, str], _: Sequence[str]) -> str:
    listed = "; ".join(f"{feed}: {detail}" for feed, detail in details.items())
    return f"Market data cannot be fetched. {listed}" if details else "Every feed works again."


def _open(blockage: str | None) -> str:
    if blockage is None:
        return "No transaction withholds messages any more."
    return f"Figures are old: {blockage}. `gridcredit doctor` says how to find its producer."


def _loading(loads: Sequence[HistoryLoad]) -> str:
    if not loads:
        return "The load of history is over, and calls go out as usual."
    return (
        "History is being loaded. No call is issued or amended meanwhile. For a while afterwards, "
        f"no call rests on unsettled days through {max(load.through for load in loads)}."
    )
