"""What is known of the market: prices, tables of rates, and dates."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import product
from typing import Literal

from gridcredit.events import Event
from gridcredit.events.market import (
    Clock,
    ClosedThrough,
    HamClosed,
    Places,
    Prices,
    Rates,
    place_names,
)
from gridcredit.ledger.cell import Cell, Price
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.position import Source, StalePositions, Taken
from gridcredit.locations import SHIPPED_PLACES, ZONES
from gridcredit.tariff.calendar import market_day, month_of, month_start
from gridcredit.tariff.charts import ChartName
from gridcredit.tariff.inputs import Rate
from gridcredit.tariff.rules import RuleBook

_Sides = dict[Literal["selling", "buying"], ChartName]
_AT_A_ZONE: _Sides = {"selling": "vsg", "buying": "vlg"}
_AT_A_BUS: _Sides = {"selling": "ipd", "buying": "epd"}
_PRICES: tuple[Price, ...] = ("dam", "rt", "rtc")


class Market:
    """The facts of the market topic. A change marks the positions that read it as stale."""

    def __init__(self, rules: RuleBook, stale: StalePositions) -> None:
        self.rules = rules
        self.facts = FactTable()
        self.days: dict[date, dict[tuple[datetime, str], Cell]] = {}
        self.closed: date | None = None
        self.today: date | None = None
        """The day of the `clock`."""
        self.latest: dict[Price, datetime] = {}
        """The time of the latest event that gave each kind of price."""
        self._stale = stale
        self.tables: list[Rates] = []
        """The tables of rates, latest month first."""
        self.places = SHIPPED_PLACES
        self._spellings: dict[str, tuple[str, ...]] = {}

    def record(self, event: Event) -> Taken:
        """Take in a market event. It has won if any of its facts has."""
        if isinstance(event, Prices):
            return self._record_prices(event, "dam" if event.market == "DAM" else "rt", event.lbmp)
        if isinstance(event, HamClosed):
            return self._record_prices(event, "rtc", event.rtc)
        if not (taken := self.facts.record(event, self._stale)):
            return taken
        self._derive(event)
        return True

    def retract_prices(self, event: str) -> bool:
        """Take back the hourly prices of the events with an id. Tell if there were any."""
        if hours := {cell.hour for cell in self.cells() if cell.retract(event, self._stale)}:
            for cell in (cell for cell in self.cells() if cell.hour in hours):
                self.lend(cell, self._stale)
            stamps = sorted(it for cell in self.cells() for it in cell.stamps.items())
            self.latest = {price: time for price, (time, _) in stamps}
        return bool(hours)

    def retract_facts(self, event: str) -> list[Event]:
        """Take back all other events with an id, and return them."""
        gone = self.facts.retract(event, self._stale)
        for each in gone:
            self._derive(each)
        return gone

    def unload(self, events: Iterable[Event]) -> None:
        """Let go of events that no figure reads any more."""
        for each in {type(it): it for it in self.facts.unload(events, self._stale)}.values():
            self._derive(each)

    def _derive(self, event: Event) -> None:
        """Work out again what follows from the facts of an event's type."""
        if isinstance(event, ClosedThrough):
            closing = self.facts.one(ClosedThrough)
            self.closed = closing.day if closing else None
        elif isinstance(event, Clock):
            clock = self.facts.one(Clock)
            self.today = clock.day if clock else None
        elif isinstance(event, Rates):
            tables = self.facts.all(Rates)
            self.tables = [tables[month] for month in sorted(tables, reverse=True)]
            for cell in self.cells():
                self._rate(cell)
        if isinstance(event, Places | Rates):
            self.learn_places()

    def learn_places(self) -> None:
        """Read the PTIDs of the facts again, and mend the cells whose spellings have changed."""
        places = place_names([*self.facts.all(Places).values(), *self.tables])
        if places.agrees_with(self.places):
            return
        self.places = places
        before, self._spellings = self._spellings, {}
        self._spellings = {name: self.spellings(name) for name in before}
        if changed := {name for name in before if before[name] != self.spellings(name)}:
            for cell in self.cells():
                if cell.location in changed:
                    self._rate(cell)
                    self.lend(cell, self._stale)

    def spellings(self, location: str) -> tuple[str, ...]:
        """Return where a location's prices and rates are looked for, its own spelling first."""
        found = self._spellings.get(location)
        if found is None:
            found = self.places.spellings(location)
            if location not in ZONES and not ZONES.isdisjoint(found):
                found = (location,)  # An external bid at a zone's PTID must stay unpriced.
        return found

    def place_of(self, location: str) -> str:
        """Return one name for all spellings of a PTID. A zone's PTID is no bus, and stays apart."""
        name = self.places.name(location)
        return location if name in ZONES else name

    def lend(self, cell: Cell, stale: StalePositions, prices: tuple[Price, ...] = _PRICES) -> None:
        """Give a cell each price that it lacks from the first spelling of its place that has it."""
        cells = self.days.get(market_day(cell.hour), {})
        known = [
            it for name in self.spellings(cell.location) if (it := cells.get((cell.hour, name)))
        ]
        for price in prices:
            if price not in cell.stamps:
                lender = next((other for other in known if price in other.stamps), None)
                cell.borrow(price, lender, stale)

    def cell(self, hour: datetime, location: str) -> Cell:
        """Return the cell of an hour and location, making it if need be."""
        day = market_day(hour)
        try:
            return self.days[day][hour, location]
        except KeyError:
            cell = Cell(hour, location, self.rules.on(day))
            self._spellings[location] = self.spellings(location)
            self.days.setdefault(day, {})[hour, location] = cell
            self._rate(cell)
            if any((hour, name) in self.days[day] for name in self.spellings(location)[1:]):
                self.lend(cell, self._stale)
            return cell

    def known_cell(self, hour: datetime, location: str) -> Cell | None:
        """Return the cell of an hour and location, if a price or a position has made it."""
        return self.days.get(market_day(hour), {}).get((hour, location))

    def cells(self) -> Iterator[Cell]:
        """Yield every cell."""
        for cells in self.days.values():
            yield from cells.values()

    def _record_prices(
        self, event: Prices | HamClosed, price: Price, values: Mapping[str, object]
    ) -> Taken:
        stamp = event.time, event.id
        self.latest[price] = max(event.time, self.latest.get(price, event.time))
        taken = {
            self.cell(event.hour, location).record(price, stamp, value, self._stale)
            for location, value in values.items()
        }
        cells = self.days.get(market_day(event.hour), {})
        if True in taken:
            for location in values:
                for name in self.places.spellings(location)[1:]:
                    if other := cells.get((event.hour, name)):
                        self.lend(other, self._stale, (price,))
        return True if True in taken else False if False in taken else None

    def _rate(self, cell: Cell) -> None:
        """Give a cell each rate from its month's table, else from the latest earlier one."""
        day, slot = market_day(cell.hour), cell.rules.slot(cell.hour)
        month, overdue = month_of(day), day.day >= cell.rules.rate_tables.stale_from_day
        for side, chart in (_AT_A_ZONE if cell.location in ZONES else _AT_A_BUS).items():
            group = cell.rules.chart(chart).group(slot, cell.location)
            rate = Rate(group, None, None, False)
            cell.tables.pop(side, None)
            for name, table in product(self.spellings(cell.location), self.tables):
                value = _rates_at(table, chart, name).get(group)
                if value is not None and table.month <= month:
                    ended = _old_history(table, name)
                    stale = overdue and (table.month < month or ended is not None)
                    rate = Rate(group, value, table.month, stale, ended)
                    cell.tables[side] = Source(table.type, table.id, table.time)
                    break
            if rate != getattr(cell, side, None):
                setattr(cell, side, rate)
                cell.changed(side, self._stale)


def _rates_at(table: Rates, chart: ChartName, location: str) -> Mapping[str, Decimal]:
    if chart == "ipd" or chart == "epd":
        return (table.ipd if chart == "ipd" else table.epd).get(location, {})
    return table.vsg if chart == "vsg" else table.vlg


def _old_history(table: Rates, location: str) -> date | None:
    """Return the last day of a table's history at a location, if it stops short of its month."""
    last = (table.ends_early or {}).get(location, table.history_through)
    return last if last and last < month_start(table.month) - timedelta(days=1) else None
