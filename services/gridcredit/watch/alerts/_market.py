"""The alerts of the whole market. The owner of partition 0 raises them, from all the signals."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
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
"""How long it takes until every partition has heard the others' signals."""
_LONGEST_OPEN = timedelta(days=14)
_LONGEST_TRANSACTION_SECONDS = 90
"""By then Kafka has aborted that of a dead producer with the usual settings."""
_NAMES_SHOWN = 5
_ADVICE = {
    "rejected": "Mend or dismiss them; `gridcredit dead-letters list` shows them.",
    "late": "Release, retract or dismiss them; `gridcredit held` shows them.",
}


def of_the_market(
    speaker: AlertEmitter, market: Market, signals: PartitionHealth, loads: Sequence[HistoryLoad]
) -> Iterator[Alert]:
    """Yield the alerts that the signals of all partitions call for."""
    for kind in POOLED:
        trouble = signals.troubles.get(kind) or CustomersWithGap(customers=0, names=[])
        wide = trouble.customers >= speaker.policy.outage_customers
        level = _lasting(speaker, kind, wide, SHARING / 2)
        # One more mark for each further customer, so that an outage that spreads is news.
        marks = [*trouble.feeds, *map(str, range(trouble.customers))]
        yield from speaker.of_gaps(kind, level, marks, partial(_outage, kind, trouble, level))
    for reason in _ADVICE:
        found = signals.uncounted.get(reason)
        marks = [f"{found.newest} {found.cause}"] if found else []
        words = partial(_set_aside, reason, found)
        yield from speaker.of_gaps(f"{reason}_messages", len(marks), marks, words)
    statuses = sorted(market.facts.all(FeedStatus).items())
    failing = {feed: status.detail for feed, status in statuses if not status.ok}
    words = partial(_failing, failing)
    yield from speaker.of_gaps("feed_failing", int(bool(failing)), list(failing), words)
    blockage = signals.blockage(speaker.now.timestamp(), _LONGEST_TRANSACTION_SECONDS)
    yield from speaker.of_level("open_transaction", int(bool(blockage)), partial(_open, blockage))
    yield from _of_absent_senders(speaker, market, signals)
    yield from speaker.of_level("history_load", int(bool(loads)), partial(_loading, loads))


def _lasting(speaker: AlertEmitter, kind: str, holds: bool, wait: timedelta) -> int:
    """Return the level of a condition that must have held for `wait` before its alert is raised."""
    stands = kind in speaker.standing.alerts
    lasted = speaker.standing.has_lasted(f"begun:{kind}", holds and not stands, wait, speaker.now)
    return int(holds and (stands or lasted))


def _outage(kind: str, trouble: CustomersWithGap, level: int, _: Sequence[str]) -> str:
    what = gaps_named(kind)
    if not level:
        return f"Few customers or none now have {what}. Any that do get alerts of their own."
    feeds = f" The feeds behind: {', '.join(trouble.feeds)}." if trouble.feeds else ""
    return (
        f"{trouble.customers} customers have {what}, such as "
        f"{', '.join(trouble.names[:_NAMES_SHOWN])}.{feeds} This alert stands for them all, and "
        "`gridcredit status` lists them."
    )


def _set_aside(reason: str, found: SetAsideCount | None, _: Sequence[str]) -> str:
    if found is None:
        return f"No {reason} message waits to be dealt with."
    return (
        f"Messages are set aside as {reason}, and are in no figure: {found.count:,}. The last was "
        f"{found.cause}. {_ADVICE[reason]}"
    )


def _of_absent_senders(
    speaker: AlertEmitter, market: Market, signals: PartitionHealth
) -> Iterator[Alert]:
    today, first, grace = market.today, signals.first_day, max(speaker.policy.grace, SHARING)
    month = month_of(today) if today else None
    unrated = bool(first and month and month not in market.facts.all(Rates))
    text = f"Nobody has sent the rates of {month}. Make them with `gridcredit rates`."
    level = _lasting(speaker, "no_rates", unrated, grace)
    yield from speaker.of_level(
        "no_rates", level, lambda: text if level else "No rates are missing."
    )

    unclosed = _lasting(
        speaker, "no_closings", bool(today and first and today - first > _LONGEST_OPEN), grace
    )
    advice = (
        f"Nobody has closed {first} or any later day, so memory grows and no unsettled day is "
        "noticed. Send `closed_through`."
    )
    yield from speaker.of_level(
        "no_closings", unclosed, lambda: advice if unclosed else "Days are being closed."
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
