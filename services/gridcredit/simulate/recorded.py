"""NYISO's own prices, and the rates that they give, for the synthetic bids to clear against."""

from datetime import date, datetime

from gridcredit.errors import InputError
from gridcredit.files.prices.frame import PriceHistory
from gridcredit.files.prices.wording import some
from gridcredit.history.rates import RateTable, rate_table
from gridcredit.simulate.prices import LOCATIONS, HourPrices
from gridcredit.simulate.timeline import Fields
from gridcredit.tariff.calendar import hours_of, local_text, market_day
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.rules import RuleBook

_REPORTS = {"DAM": "day-ahead (damlbmp)", "RT": "real-time (rtlbmp)"}


class RecordedPrices:
    """A `PriceSource` on price files that have been read."""

    def __init__(self, history: PriceHistory, rules: RuleBook) -> None:
        self._history = history
        self._rules = rules
        self._tables: dict[str, RateTable] = {}

    @property
    def warnings(self) -> list[str]:
        """Those of reading the files, and of each table of rates asked for so far."""
        of_tables = (warning for table in self._tables.values() for warning in table.warnings)
        return [*self._history.warnings, *of_tables]

    def day(self, day: date) -> list[HourPrices]:
        found = self._history.day(day)

        def whole(market: str, hour: datetime) -> dict[str, int]:
            prices = found.get((market, hour), {})
            if missing := [name for name in LOCATIONS if name not in prices]:
                lack = f"{local_text(hour)} has none" + (f" at {some(missing)}" if prices else "")
                raise InputError(
                    f"the files lack {_REPORTS[market]} prices for {day}: {lack}; "
                    + self._extent(market)
                )
            return {name: to_cents(prices[name]) for name in LOCATIONS}

        return [HourPrices(hour, whole("DAM", hour), whole("RT", hour)) for hour in hours_of(day)]

    def rates(self, month: str, made: datetime) -> Fields:
        if month not in self._tables:
            self._tables[month] = rate_table(self._history, month, self._rules)
        return self._tables[month].event(made)

    def _extent(self, market: str) -> str:
        hours = self._history.frame.filter(market=market)["hour"]
        if hours.is_empty():
            return "no such file was read"
        return f"those read run from {market_day(hours[0])} to {market_day(hours[-1])}"
