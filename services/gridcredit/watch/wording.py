"""What an alert says."""

from itertools import islice

from gridcredit.events.outputs import AlertKind
from gridcredit.ledger import Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.shares import collateral_lacking
from gridcredit.tariff.allocation import UNALLOCATED
from gridcredit.tariff.calls import AmountsOwed
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.working import GapKind
from gridcredit.watch.levels import OWED, credit_for

_EXAMPLES = 3
_GAPS: dict[AlertKind, tuple[GapKind, str]] = {
    "expiring_collateral": ("expiring", "collateral that is due for replacement"),
    "unsecured_over_cap": ("over_cap", "unsecured credit above the cap"),
    "unpriced": ("unpriced", "positions that lack a rate or a price"),
    "incomplete": ("incomplete", "transactions or records that stay incomplete"),
    "conflicting_curve": ("conflict", "curves that disagree with their latest bid"),
    "stale_rates": ("stale_rate", "positions priced by an earlier month's rates"),
}


def summary(kind: AlertKind, level: int, book: Book, totals: Totals, owed: AmountsOwed) -> str:
    """Return one sentence on a condition that has come to a level."""
    name, support = book.sums.customer, totals.unsecured + totals.collateral
    figures = f"requirement {_dollars(totals.requirement)}, credit support {_dollars(support)}"
    if kind == "utilisation":
        use = f"is at {level}% or more of" if level else "is back below the thresholds of"
        return f"{name} {use} its credit: {figures}."
    if kind == "shortfall":
        state = f"is short by {_dollars(totals.shortfall)}" if level else "is no longer short"
        markets = "".join(
            f"; the markets with no allocation lack {_dollars(cents)}"
            if market == UNALLOCATED
            else f"; {market} is {_dollars(cents)} over its allocation"
            for market, cents in totals.market_shortfalls.items()
        )
        if secured := collateral_lacking(totals):
            markets += f"; {_dollars(secured)} of the shortfall must be met with collateral"
        return f"{name} {state}: {figures}{markets}."
    if kind in OWED:
        scope = OWED[kind]
        share = f"{level}% or more" if level else f"under {owed.demand_percent}%"
        action = "Cancel its pending bids." if level >= owed.cancel_percent else "Demand payment."
        amount, credit = _dollars(totals.owed[scope]), _dollars(credit_for(scope, totals))
        return (
            f"{name} owes {amount} on settled {scope} transactions, {share} of"
            f" its {credit} of credit. {action if level else ''}"
        ).rstrip()
    if kind == "unsettled_day":
        return _has(name, "closed days that are not settled", [*map(str, book.unsettled_days())])
    if kind == "expiring_collateral" and not level:
        return (
            f"{name} no longer has collateral that is due for replacement. It was renewed or "
            f"withdrawn, or it has expired: {figures}."
        )
    gap_kind, what = _GAPS[kind]
    details = (
        f"{position.name}: {gap.detail}"
        for position in (book.positions() if level else ())
        for gap in position.gaps
        if gap.kind == gap_kind
    )
    return _has(name, what, list(islice(details, _EXAMPLES + 1)))


def _has(name: str, what: str, examples: list[str]) -> str:
    if not examples:
        return f"{name} no longer has {what}."
    more = "; and more" if examples[_EXAMPLES:] else ""
    return f"{name} has {what}: {'; '.join(examples[:_EXAMPLES])}{more}."


def _dollars(cents: int) -> str:
    return "$" + format_cents(cents, grouped=True)
