"""Which bids of a batch add most to the requirement."""

from collections.abc import Sequence
from typing import NamedTuple

from gridcredit.events.batches import AnyBid
from gridcredit.ledger import Ledger
from gridcredit.ledger.market import Market
from gridcredit.whatif.fit import Check
from gridcredit.whatif.sandbox import try_bids

_LISTED = 5


class Cost(NamedTuple):
    """A bid, by its place in the batch from 1, and its part of a position's rise."""

    bid: int
    name: str
    position: str
    cents: int


def costliest(market: Market, bids: Sequence[AnyBid], found: Check) -> list[Cost]:
    """Return the dearest first. Bids in one position share its rise by what each needs alone."""
    costs: list[Cost] = []
    for position in sorted(found.positions, key=lambda it: it.before - it.after):
        rise = position.after - position.before
        if rise <= (costs[-1].cents if len(costs) == _LISTED else 0):
            break
        numbers = found.bids_in.get(position.name, ())
        its = [bids[number - 1] for number in numbers]
        weights = [_alone(market, bid) for bid in its] if len(its) > 1 else [1] * len(its)
        left = sum(weights)
        for number, bid, weight in zip(numbers, its, weights, strict=True):
            if cents := weight and rise * weight // left:
                costs.append(Cost(number, _name(bid), position.name, cents))
            rise, left = rise - cents, left - weight
        costs = sorted(costs, key=lambda it: (-it.cents, it.bid))[:_LISTED]
    return costs


def _alone(market: Market, bid: AnyBid) -> int:
    empty = Ledger(market.rules).book(bid.customer)
    return sum(position.after for position in try_bids(market, empty, [bid])[1])


def _name(bid: AnyBid) -> str:
    fields = vars(bid)
    return str(fields.get("bid") or fields.get("eta") or fields["auction"])
