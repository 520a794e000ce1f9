"""What the auctions' results say of a TCC's two points: their nodal prices, and their zones."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import TypeVar

from gridcredit.events.market import Places
from gridcredit.events.tcc_results import TccNodalPrices
from gridcredit.events.tccs import TccAward
from gridcredit.ledger.charge import Facts
from gridcredit.locations import ZONES_AND_MAIN_BUSES
from gridcredit.tariff.tcc_formulas import Zones
from gridcredit.tariff.tcc_terms import Term, sub_auction
from gridcredit.tariff.working import Working, show

_Value = TypeVar("_Value")


class PathPoints:
    """Looks each point up under every spelling, and remembers which results it used."""

    def __init__(self, award: TccAward, facts: Facts) -> None:
        self._award, self._facts = award, facts
        self._used: set[int] = set()

    def price(self, auction: str, term: Term, number: int, work: Working) -> Decimal | None:
        """Return the path's price in a round, if both its points have a nodal price."""
        nodal = self._facts.peek(TccNodalPrices).get((auction, term, number))
        if nodal is None:
            return None
        poi, pow = (self._at(end, nodal.prices) for end in (self._award.poi, self._award.pow))
        if poi is None or pow is None:
            return None
        if work.shown:
            work.note(
                f"In round {number} of {sub_auction(term, auction)}, the path's price is the "
                f"POW's nodal price, {show(pow)}, less the POI's, {show(poi)}."
            )
        self._used.add(id(nodal))
        return pow - poi

    def rounds(self, auction: str, term: Term) -> list[int]:
        """Return the rounds of a Sub-Auction that have nodal prices."""
        return [key[2] for key in self._facts.peek(TccNodalPrices) if key[:2] == (auction, term)]

    def zones(self, work: Working) -> Zones:
        """Return the zones of the two ends. An unknown one is a gap, and takes no adder."""
        zones = []
        for stated in self._award.zones:
            zone = stated if stated in ZONES_AND_MAIN_BUSES else next(self._zones_of(stated), None)
            if zone is None:
                work.gap("unpriced", f"neither the award nor any auction gives {stated} a zone")
            zones.append(zone or stated)
        return Zones(*zones)

    def cite(self) -> None:
        """List the nodal prices that were used as sources. Call this last."""
        if self._used:
            self._facts.some(TccNodalPrices, lambda nodal: id(nodal) in self._used)

    def _zones_of(self, point: str) -> Iterator[str]:
        """Yield what is said of a point's zone: by its own auction, and then by the latest."""
        own = self._award.auction_month or self._award.first_month
        results = self._facts.peek(TccNodalPrices)
        for key in sorted(results, key=lambda key: (key[0] == own, key), reverse=True):
            if zone := self._at(point, results[key].zones):
                self._used.add(id(results[key]))
                yield zone
        lessons = self._facts.all(Places).values()
        for places in sorted(lessons, key=lambda each: (each.time, each.id), reverse=True):
            if zone := self._at(point, places.zones or {}):
                yield zone
        if zone := self._facts.places().zone(point):
            yield zone

    def _at(self, point: str, values: Mapping[str, _Value]) -> _Value | None:
        spellings = self._facts.places().spellings(point)
        return next((values[name] for name in spellings if name in values), None)
