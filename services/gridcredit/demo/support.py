"""Size credit support from the ledger's own figures, so that one customer goes short."""

from collections.abc import Iterable

from gridcredit.events import event_from
from gridcredit.ledger import Ledger
from gridcredit.simulate import Fields, Phase, Timed
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import RuleBook

_AMPLE_PERCENT = 150
_SCANT_PERCENT = 70
_UNSECURED_PERCENT = 40


def size_support(timeline: Iterable[Timed], rules: RuleBook) -> dict[str, Fields]:
    """Return each customer's `unsecured` and `collateral`.

    One gets less than it needs both when the bidding closes and at the end. The others get more
    than they ever need.
    """
    ledger = Ledger(rules)
    latest: dict[str, int] = {}
    peak: dict[str, int] = {}
    bid: dict[str, int] = {}
    for _, phase, fields in timeline:
        ledger.apply(event_from(fields))
        ledger.reprice()
        for name in ledger.touched:
            latest[name] = cents = ledger.books[name].totals().requirement
            peak[name] = max(cents, peak.get(name, 0))
            if phase <= Phase.BIDDING:
                bid[name] = cents
        ledger.touched.clear()
    least = {name: min(bid.get(name, 0), latest[name]) for name in sorted(latest)}
    short = max(least, key=least.__getitem__)
    support = {name: cents * _AMPLE_PERCENT // 100 for name, cents in peak.items()}
    support[short] = least[short] * _SCANT_PERCENT // 100
    return {name: _split(_two_figures(cents)) for name, cents in support.items()}


def _two_figures(cents: int) -> int:
    """Round down to two significant figures, which takes off less than a tenth."""
    step: int = 10 ** max(len(str(cents)) - 2, 0)
    return cents // step * step


def _split(cents: int) -> Fields:
    unsecured = cents * _UNSECURED_PERCENT // 100
    return {"unsecured": format_cents(unsecured), "collateral": format_cents(cents - unsecured)}
