"""The gate's rule, by which credit is spent once. `_changes.py` says what a batch may change."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gridcredit.events._answers import answer
from gridcredit.events.batches import AnyBid, is_withdrawal
from gridcredit.events.outputs import DecisionReason
from gridcredit.ledger import Totals
from gridcredit.ledger.shares import collateral_lacking
from gridcredit.ledger.totals import _counting_reserve
from gridcredit.tariff.allocation import UNALLOCATED, market_needs
from gridcredit.tariff.money import format_cents
from gridcredit.whatif.sandbox import TouchedPosition


@answer("passes, reason, text, bid")
class Ruling(NamedTuple):
    """Why a batch passes or fails."""

    reason: DecisionReason
    text: str
    bid: int | None = None
    """The place of the bid that it is about, from 1."""

    @property
    def passes(self) -> bool:
        return self.reason in ("fits", "lowers")


_FITS = Ruling("fits", "it is covered by the credit support")
_LOWERS = Ruling("lowers", "it adds nothing to the requirement of any market")


class Obstacles(NamedTuple):
    """The first objection of each sort to a batch's own bids. Gaps elsewhere are none."""

    closed: Ruling | None
    suspended: Ruling | None
    doubted: Ruling | None
    unpriced: Ruling | None


def rule_on(
    bids: Sequence[AnyBid],
    before: Totals,
    after: Totals,
    positions: Iterable[TouchedPosition],
    obstacles: Obstacles,
    *,
    asks_no_more: bool = False,
) -> Ruling:
    """Apply the rule, in its order. With `asks_no_more`, no bid goes beyond a standing one."""
    if stop := obstacles.closed or obstacles.suspended:
        return stop
    before, after = _counting_reserve(before), _counting_reserve(after)
    withdraws = all(map(is_withdrawal, bids))
    needs_no_more = _needs_no_more(before, after)
    lowers = needs_no_more and (withdraws or after.requirement < before.requirement)

    raises_nothing = needs_no_more and after.cts_reserve <= before.cts_reserve
    raises_nothing &= all(position.after <= position.before for position in positions)
    if raises_nothing and (withdraws or asks_no_more or (lowers and not obstacles.unpriced)):
        return _LOWERS if lowers or after.shortfall else _FITS

    if stop := obstacles.doubted or obstacles.unpriced:
        return stop
    # Risk that moves to a later day may outlast the support that covered it.
    if after.shortfall > (before.shortfall if lowers else 0):
        return Ruling("short", _what_would_fit(after))
    return _LOWERS if lowers else _FITS


def _needs_no_more(before: Totals, after: Totals) -> bool:
    old, new = (market_needs(it.components, it.bidding) for it in (before, after))
    return all(cents <= old[market] for market, cents in new.items())


def _what_would_fit(after: Totals) -> str:
    text = f"it would fit with {format_cents(after.shortfall, grouped=True)} more credit support"
    if collateral := collateral_lacking(after):
        text += f", of which {format_cents(collateral, grouped=True)} must be collateral"
    for market, cents in after.market_shortfalls.items():
        if market != UNALLOCATED:
            text += f"; {market} needs {format_cents(cents, grouped=True)} more allocated to it"
    if after.cts_reserve:
        text += f"; CTS bids would reserve {format_cents(after.cts_reserve, grouped=True)}"
    return text
