"""Size credit support from the ledger's own figures, so that one customer goes short."""

from collections import Counter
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

    One gets enough to open the day, and less than it needs from the close of bidding to the end.
    The others get more than they ever need.
    """
    ledger, reached = Ledger(rules), Phase.OPENING
    opening: Counter[str] = Counter()
    peak: Counter[str] = Counter()
    secured: Counter[str] = Counter()
    least: dict[str, int] = {}
    for _, phase, fields in timeline:
        reached = max(reached, phase)
        ledger.apply(event_from(fields))
        if reached == Phase.OPENING and fields["type"] != "clock":
            continue  # The opening is sent at once, so only its end is seen.
        ledger.reprice()
        for name in ledger.touched:
            totals = ledger.books[name].totals()
            cents = totals.requirement
            peak[name] = max(cents, peak[name])
            secured[name] = max(totals.secured_requirement, secured[name])
            least[name] = min(cents, least[name]) if reached > Phase.BIDDING else cents
            if reached == Phase.OPENING:
                opening[name] = cents
        ledger.touched.clear()
    trading = {name: least[name] - opening[name] for name in sorted(least)}
    short = max(trading, key=trading.__getitem__)
    support = {name: _two_figures(cents * _AMPLE_PERCENT // 100) for name, cents in peak.items()}
    scant = (opening[short] + trading[short] * _SCANT_PERCENT // 100) // 100_000 * 100_000
    support[short] = scant
    return {name: _split(cents, secured[name]) for name, cents in support.items()}


def _two_figures(cents: int) -> int:
    """Round down to two significant figures, which takes off less than a tenth."""
    step: int = 10 ** max(len(str(cents)) - 2, 0)
    return cents // step * step


def _split(cents: int, secured: int) -> Fields:
    unsecured = max(min(cents * _UNSECURED_PERCENT // 100, cents - secured), 0)
    return {"unsecured": format_cents(unsecured), "collateral": format_cents(cents - unsecured)}
