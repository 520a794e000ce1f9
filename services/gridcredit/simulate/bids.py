"""What each customer means to do on a day, and how its bids clear.

Energy is in tenths of a MWh and prices are in cents. A curve is worked out when it is needed, so
that a million bid-hours take little memory.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random

from gridcredit.events.transactions import Kind
from gridcredit.locations import MAIN_BUSES, ZONE_NAMES
from gridcredit.simulate.customers import Customer
from gridcredit.simulate.prices import HourPrices

Curve = list[tuple[int, int]]
"""Blocks of energy and price."""

_ZONES = tuple(ZONE_NAMES)
_MISSES = range(-15, 16)
_LEAST_SCALE = 1000
# Percent of the DAM schedule that flows; above 100 takes a bid in the HAM.
_FIRM_FLOWS = (100,) * 9 + (60,)
_LOOSE_FLOWS = (100, 100, 0, 0, 0, 0)
_BUYER_FLOWS = (100,) * 6 + (50, 0, 130, 160)


@dataclass(frozen=True, slots=True)
class Bid:
    """One transaction id, over a run of hours. An hour is an index into the day's."""

    customer: str
    name: str
    kind: Kind
    location: str
    sink: str | None
    hours: range
    blocks: Sequence[tuple[int, int]]
    """Each block's energy, and by what percent its price outbids the customer's forecast."""
    misses: Sequence[int]
    """By what percent each hour's forecast misses the DAM price."""
    flows: Sequence[int]
    """Each hour's real-time schedule, as a percent of the DAM schedule."""
    fate: str
    """`stands`, `revised`, `withdrawn`, or `hour_ahead` if it is not bid day-ahead at all."""
    cts: bool

    @property
    def is_virtual(self) -> bool:
        return self.kind in ("virtual_supply", "virtual_load")

    @property
    def side(self) -> int:
        """1 for a buyer, of energy or of congestion, and −1 for a seller."""
        return -1 if self.kind in ("import", "virtual_supply") else 1

    def lbmp(self, prices: Mapping[str, int]) -> int:
        """Return the price that the bid trades at: for a wheel, sink minus source."""
        return prices[self.sink] - prices[self.location] if self.sink else prices[self.location]

    def curve(self, hour: int, prices: HourPrices) -> Curve:
        """Return an hour's final DAM curve."""
        price, miss = self.lbmp(prices.dam), self.misses[hour - self.hours.start]
        scale = max(abs(price), _LEAST_SCALE) * self.side
        return [(mwh, price + scale * (margin + miss) // 100) for mwh, margin in self.blocks]

    def scheduled(self, hour: int, prices: HourPrices) -> int:
        """Clear the curve: a buyer gets the blocks priced at the LBMP or above, a seller below."""
        if self.fate in ("withdrawn", "hour_ahead"):
            return 0
        lbmp, side = self.lbmp(prices.dam), self.side
        return sum(mwh for mwh, price in self.curve(hour, prices) if (price - lbmp) * side >= 0)

    def actual(self, hour: int, prices: HourPrices) -> int:
        """Return the energy that flows."""
        if self.is_virtual:
            return 0
        planned = self.blocks[0][0] if self.fate == "hour_ahead" else self.scheduled(hour, prices)
        return planned * self.flows[hour - self.hours.start] // 100

    def bids_hour_ahead(self, hour: int) -> bool:
        """Tell whether the hour has a HAM bid too."""
        if self.is_virtual or self.fate == "withdrawn":
            return False
        return self.fate == "hour_ahead" or self.flows[hour - self.hours.start] > 100


def plan_bids(
    random: Random, customer: Customer, label: str, bid_hours: int, day_length: int
) -> Iterator[Bid]:
    """Yield a customer's bids, which together cover exactly `bid_hours` hours."""
    number, draw = 0, random.randint
    while bid_hours:
        kind = customer.kinds[number % len(customer.kinds)]
        # Its first bid of each kind stands and clears, so that every customer has a position.
        sure = number < len(customer.kinds)
        length = min(draw(4, 16), bid_hours)
        first = draw(0, day_length - length)
        virtual = kind.startswith("virtual")
        location, sink = random.sample(_ZONES if virtual else MAIN_BUSES, 2)
        margins = [draw(15 if sure else -10, 60), draw(-15, 15), draw(-40, -5)][: draw(1, 3)]
        margins.sort(reverse=True)
        selling = _FIRM_FLOWS if customer.delivers else _LOOSE_FLOWS
        fates = ("stands", "revised", "withdrawn", "hour_ahead")
        [fate] = random.choices(fates, (78, 12, 5, 0 if virtual else 8))
        number += 1
        bid_hours -= length
        yield Bid(
            customer=customer.name,
            name=f"{label}-{number}",
            kind=kind,
            location=location,
            sink=sink if kind == "wheel" else None,
            hours=range(first, first + length),
            blocks=[(draw(50, 600), margin) for margin in margins],
            misses=random.choices(_MISSES, k=length),
            flows=random.choices(selling if kind == "import" else _BUYER_FLOWS, k=length),
            fate="stands" if sure else fate,
            cts=kind == "export" and location in ("NPX", "PJM") and draw(0, 2) > 0,
        )


def format_tenths(tenths: int) -> str:
    """Write an amount of energy in MWh."""
    return f"{tenths // 10}.{tenths % 10}"
