"""What is known of the market: prices, tables of rates, and dates."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import starmap

from gridcredit.events import Event
from gridcredit.events._rule_set import OPENING_ID, RuleSet, oldest_first
from gridcredit.events.market import (
    Clock,
    ClosedThrough,
    HamClosed,
    Places,
    Prices,
    Rates,
    place_names,
)
from gridcredit.files.rulebook import _rules_in, rules_from_texts
from gridcredit.ledger._outcome import KNOWN, WON, FactOutcome
from gridcredit.ledger._quote import HourLocationQuote, Price
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.position import StalePositions
from gridcredit.ledger.prices import HourPrices, PriceEvent, prices_in
from gridcredit.ledger.rating import first_changed_month, rates_of
from gridcredit.locations import SHIPPED_PLACES, ZONES
from gridcredit.tariff.calendar import market_day, month_of
from gridcredit.tariff.rules import RuleBook

_PRICES: tuple[Price, ...] = ("dam", "rt", "rtc")
_CELLS_A_LOOKUP = 10
"""So many cells are passed over in the time that it takes to look for one location's."""


class MarketDay(dict[tuple[datetime, str], HourLocationQuote]):
    """The cells that positions have asked for, by hour and location, and all the day's prices."""

    __slots__ = ("prices",)

    def __init__(self) -> None:
        self.prices: dict[tuple[datetime, Price], HourPrices] = {}


class Market:
    """The facts of the market topic. A change marks the positions that read it as stale.

    It holds events as they came, so the markets of one process can share them.
    """

    def __init__(self, rules: RuleBook, stale: StalePositions) -> None:
        self.rules = rules
        """Those in force."""
        self.given_rules = rules
        """Those that hold while there is no `rule_set`, or throughout if they are pinned."""
        self.logged_rules: RuleBook | None = None
        """Those that the events put in place of the given ones."""
        self.facts = FactTable()
        self.days: dict[date, MarketDay] = {}
        self.closed: date | None = None
        self.today: date | None = None
        """The day of the `clock`."""
        self.latest: dict[Price, datetime] = {}
        """The time of the latest event that gave each kind of price."""
        self._stale = stale
        self.tables: list[Rates] = []
        """The tables of rates, latest month first. Every cell holds this same list."""
        self.places = SHIPPED_PLACES
        self._spellings: dict[str, tuple[str, ...]] = {}
        self._fallback: RuleBook | None = None

    def add(self, event: Event) -> FactOutcome:
        """Take in a market event. It has won if any of its facts has."""
        if isinstance(event, Prices):
            return self._add_prices(event, "dam" if event.market == "DAM" else "rt")
        if isinstance(event, HamClosed):
            return self._add_prices(event, "rtc")
        if isinstance(event, RuleSet):
            _rules_in(event)  # One that is not valid must change nothing.
        is_today_again = isinstance(event, Clock) and event.day == self.today
        if (outcome := self.facts.add(event, {} if is_today_again else self._stale)) is not WON:
            return outcome
        self._derive(event)
        return WON

    def retract_prices(self, event: str) -> bool:
        """Take back the hourly prices of the events with an id. Tell if there were any."""
        hours = {hour for (hour, _), its in self.prices() if its.retract(event)}
        for day in set(map(market_day, hours)):
            for cell in self.days[day].values():
                if cell.hour in hours:
                    self.quote(cell, self._stale)
        if hours:
            times = [(it.events[-1].time, price) for (_, price), it in self.prices() if it.events]
            self.latest = {price: time for time, price in sorted(times)}
        return bool(hours)

    def retract_facts(self, event: str) -> list[Event]:
        """Take back all other events with an id, and return them."""
        gone = self.facts.retract(event, self._stale)
        for each in gone:
            self._derive(each)
        if event == OPENING_ID:  # A monitor is given the opening set, which must not outlast this.
            self._fallback = rules_from_texts(())
            self.follow_rules()
        return gone

    def rule_sets(self) -> list[RuleSet]:
        """Return the sets that are not retracted, oldest first."""
        return oldest_first(self.facts.all(RuleSet).values())

    def follow_rules(self) -> None:
        """Work out which rules are in force, and rate the cells by them."""
        sets = self.rule_sets()
        self.logged_rules = _rules_in(sets[-1]) if sets else self._fallback
        rules = self.given_rules
        if self.logged_rules and not rules.is_pinned:
            rules = self.logged_rules
        if rules is self.rules:
            return
        self.rules = rules
        for cells in self.days.values():
            for cell in cells.values():
                cell.rules = rules.on(market_day(cell.hour))
                self._rate(cell)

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
            self._follow_tables()
        elif isinstance(event, RuleSet):
            self.follow_rules()
        if isinstance(event, Places | Rates):
            self.learn_places()

    def _follow_tables(self) -> None:
        """Rate the cells again from the first month whose table says anything new."""
        old, new = list(self.tables), self.facts.all(Rates)
        self.tables[:] = [new[month] for month in sorted(new, reverse=True)]
        first = first_changed_month(old, self.tables)
        for day, cells in self.days.items():
            if first is not None and month_of(day) >= first:
                for cell in cells.values():
                    self._rate(cell)

    def learn_places(self) -> None:
        """Read the PTIDs of the facts again, and mend the cells whose spellings have changed."""
        places = place_names([*self.facts.all(Places).values(), *self.tables])
        if places.agrees_with(self.places):
            return
        self.places = places
        before, self._spellings = self._spellings, {}
        self._spellings = {name: self.spellings(name) for name in before}
        changed = {name for name in before if before[name] != self.spellings(name)}
        for cells in self.days.values():
            for cell in cells.values():
                cell.pool = cell.hour, self.place_of(cell.location)
                if cell.location in changed:
                    self._rate(cell)
                    self.quote(cell, self._stale)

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

    def quote(
        self, cell: HourLocationQuote, stale: StalePositions, prices: tuple[Price, ...] = _PRICES
    ) -> None:
        """Give a cell each price from the first spelling of its place that has it."""
        day = self.days.get(market_day(cell.hour))
        for price in prices:
            found = None
            if day is not None and (given := day.prices.get((cell.hour, price))):
                found = next(filter(None, map(given.at, self.spellings(cell.location))), None)
            cell.put(price, found, stale)

    def cell(self, hour: datetime, location: str) -> HourLocationQuote:
        """Return the cell of an hour and location, which is kept up to date from now on."""
        try:
            return self.days[market_day(hour)][hour, location]
        except KeyError:
            self._spellings[location] = self.spellings(location)
            cell = self.day_of(hour)[hour, location] = self._new_cell(hour, location)
            return cell

    def day_of(self, hour: datetime) -> MarketDay:
        """Return the day of an hour, making it if need be."""
        if (day := market_day(hour)) not in self.days:
            self.days[day] = MarketDay()
        return self.days[day]

    def known_cell(self, hour: datetime, location: str) -> HourLocationQuote | None:
        """Return the cell of an hour and location, if a price or a position names it.

        One that no position has asked for is made for the occasion, and is not kept up to date.
        """
        if (day := self.days.get(market_day(hour))) is None:
            return None
        if cell := day.get((hour, location)):
            return cell
        given = (day.prices.get((hour, price)) for price in _PRICES)
        is_priced = any(its and its.at(location) for its in given)
        return self._new_cell(hour, location) if is_priced else None

    def cells(self) -> Iterator[HourLocationQuote]:
        """Yield every `known_cell`."""
        for day in self.days:
            yield from self.cells_on(day)

    def cells_on(self, day: date) -> Iterator[HourLocationQuote]:
        """Yield every `known_cell` of a day."""
        if (cells := self.days.get(day)) is not None:
            yield from cells.values()
            priced = {(at, it) for (at, _), its in cells.prices.items() for it in its.locations()}
            yield from starmap(self._new_cell, sorted(priced - cells.keys()))

    def locations(self) -> set[str]:
        """Return the location of every `known_cell`."""
        read = {location for cells in self.days.values() for _, location in cells}
        return read.union(*(its.locations() for _, its in self.prices()))

    def prices(self) -> Iterator[tuple[tuple[datetime, Price], HourPrices]]:
        """Yield each hour and kind of price, with the events that gave it."""
        for day in self.days.values():
            yield from day.prices.items()

    def _new_cell(self, hour: datetime, location: str) -> HourLocationQuote:
        cell = HourLocationQuote(hour, location, self.rules.on(market_day(hour)))
        cell.pool, cell.tables = (hour, self.place_of(location)), self.tables
        self._rate(cell)
        self.quote(cell, self._stale)
        return cell

    def _add_prices(self, event: PriceEvent, price: Price) -> FactOutcome:
        self.latest[price] = max(event.time, self.latest.get(price, event.time))
        if not (given := prices_in(event)):
            return KNOWN
        hour, day = event.hour, self.day_of(event.hour)
        if (outcome := day.prices.setdefault((hour, price), HourPrices()).add(event)) is not WON:
            return outcome
        # Look from whichever side is smaller: an event may price one location, or hundreds.
        if len(given) * _CELLS_A_LOOKUP < len(day):
            names = {name for location in given for name in self.places.spellings(location)}
            cells = [day[hour, name] for name in sorted(names) if (hour, name) in day]
        else:
            cells = [cell for cell in day.values() if cell.hour == hour]
        for cell in cells:
            self.quote(cell, self._stale, (price,))
        return WON

    def _rate(self, cell: HourLocationQuote) -> None:
        for side, rate in rates_of(cell, self.spellings(cell.location)):
            if rate != getattr(cell, side, None):
                setattr(cell, side, rate)
                cell.changed(side, self._stale)
