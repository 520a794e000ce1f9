"""What an alert says."""

from collections.abc import Sequence
from itertools import islice
from typing import cast

from gridcredit.events.outputs import Alert, AlertKind
from gridcredit.ledger import Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.shares import binding_limit, collateral_lacking
from gridcredit.tariff.allocation import UNALLOCATED
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.calls import AmountsOwed
from gridcredit.tariff.money import dollars, format_cents
from gridcredit.tariff.working import GapKind
from gridcredit.watch.alerts._levels import OWED, credit_for, utilisation

_EXAMPLES = 3
GAP_ALERTS: dict[str, tuple[GapKind, str]] = {
    "expiring_collateral": ("expiring", "collateral that is due for replacement"),
    "unsecured_over_cap": ("over_cap", "unsecured credit above the cap"),
    "unpriced": ("unpriced", "positions that lack a rate or a price"),
    "incomplete": ("incomplete", "transactions or records that stay incomplete"),
    "conflicting_curve": ("conflict", "curves that disagree with their latest bid"),
    "stale_rates": ("stale_rate", "positions priced by an earlier month's rates"),
    "overdue": ("overdue", "facts that are overdue"),
}


def summary(kind: AlertKind, level: int, book: Book, totals: Totals, owed: AmountsOwed) -> str:
    """Return one sentence on a condition that has come to a level."""
    name, figures = book.sums.customer, _figures(totals)
    if kind == "utilisation":
        use = f"is at {level}% or more of" if level else "is back below the thresholds of"
        binding = binding_limit(totals)
        if binding.used * 100 < level * binding.limit:  # A level outlasts a small fall.
            use = f"is still near {level}% of"
        limit, figures = _binding(totals)
        return f"{name} {use} its {limit}: {figures}."
    if kind == "shortfall":
        return _shortfall_summary(name, totals, is_short=bool(level))
    if kind in OWED:
        scope = OWED[kind]
        share = f"{level}% or more" if level else f"under {owed.demand_percent}%"
        action = "Cancel its pending bids." if level >= owed.cancel_percent else "Demand payment."
        amount, credit = dollars(totals.owed[scope]), dollars(credit_for(scope, totals))
        return (
            f"{name} owes {amount} on settled {scope} transactions, {share} of"
            f" its {credit} of credit. {action if level else ''}"
        ).rstrip()
    if kind == "unsettled_day":
        return gap_summary(name, kind, [*map(str, book.unsettled_days())])
    if kind == "expiring_collateral" and not level:
        return (
            f"{name} no longer has collateral that is due for replacement. It was renewed or "
            f"withdrawn, or it has expired: {figures}."
        )
    gap_kind, what = GAP_ALERTS[kind]
    details = (
        f"{position.name}: {gap.detail}"
        for position in (book.positions() if level else ())
        for gap in position.gaps
        if gap.kind == gap_kind
    )
    return _has(name, what, list(islice(details, _EXAMPLES + 1)))


def gaps_named(kind: str) -> str:
    """Say what the gaps behind a kind of alert are."""
    return "closed days that are not settled" if kind == "unsettled_day" else GAP_ALERTS[kind][1]


def gap_summary(name: str, kind: str, gaps: Sequence[str], *, new: bool = False) -> str:
    """Return one sentence on some gaps, which may be `new` since the last alert of their kind."""
    what = gaps_named(kind)
    return _has(name, f"more {what}" if new else what, list(gaps[: _EXAMPLES + 1]))


def as_it_stands(alert: Alert, totals: Totals | None) -> Alert:
    """Return an active alert with today's figures. A summary that cannot be updated is dated."""
    text = f"As of {alert.time.astimezone(NEW_YORK):%Y-%m-%d %H:%M %Z}: {alert.summary}"
    if totals is None:
        return alert.model_copy(update={"summary": text})
    name = alert.customer
    if alert.kind == "shortfall":
        text = _shortfall_summary(str(name), totals, is_short=totals.shortfall > 0)
    elif alert.kind == "utilisation":
        share, (limit, figures) = utilisation(totals), _binding(totals)
        use = f"has no {limit}" if share is None else f"uses {int(share * 100)}% of its {limit}"
        text = f"{name} {use}: {figures}."
    elif scope := OWED.get(cast(AlertKind, alert.kind)):
        owed, credit = dollars(totals.owed[scope]), dollars(credit_for(scope, totals))
        text = f"{name} owes {owed} on settled {scope} transactions, and has {credit} of credit."
    return alert.model_copy(update={"summary": text, **figures_of(totals)})


def figures_of(totals: Totals | None) -> dict[str, str | None]:
    """Return the figures that every alert carries."""
    if totals is None:
        return dict.fromkeys(("requirement", "credit_support", "shortfall"))
    return {
        "requirement": format_cents(totals.requirement),
        "credit_support": format_cents(totals.unsecured + totals.collateral),
        "shortfall": format_cents(totals.shortfall),
    }


def _shortfall_summary(name: str, totals: Totals, *, is_short: bool) -> str:
    state = f"is short by {dollars(totals.shortfall)}" if is_short else "is no longer short"
    markets = "".join(
        f"; the markets with no allocation lack {dollars(cents)}"
        if market == UNALLOCATED
        else f"; {market} is {dollars(cents)} over its allocation"
        for market, cents in totals.market_shortfalls.items()
    )
    if secured := collateral_lacking(totals):
        markets += f"; {dollars(secured)} of the shortfall must be met with collateral"
    return f"{name} {state}: {_figures(totals)}{markets}."


def _binding(totals: Totals) -> tuple[str, str]:
    """Name the limit that binds, and give its figures."""
    limit = binding_limit(totals)
    if limit.name == "total":
        return "credit", _figures(totals)
    return limit.title, f"{dollars(limit.used)} of {dollars(limit.limit)}"


def _figures(totals: Totals) -> str:
    support = totals.unsecured + totals.collateral
    return f"requirement {dollars(totals.requirement)}, credit support {dollars(support)}"


def _has(name: str, what: str, examples: list[str]) -> str:
    if not examples:
        return f"{name} no longer has {what}."
    more = "; and more" if examples[_EXAMPLES:] else ""
    return f"{name} has {what}: {'; '.join(examples[:_EXAMPLES])}{more}."
