"""Where a market's prices and rates come from, and made-up ones with an evening spike."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from random import Random
from typing import NamedTuple, Protocol

from gridcredit.locations import MAIN_BUSES, ZONE_NAMES
from gridcredit.simulate.timeline import Fields
from gridcredit.tariff.calendar import NEW_YORK, add_months, hours_of, local_text, month_start
from gridcredit.tariff.charts import ChartName
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import RuleBook

LOCATIONS = (*ZONE_NAMES, *MAIN_BUSES)

# Percent of the day's level by hour beginning, and by location.
_SHAPE = (
    *(78, 74, 72, 72, 76, 88, 110, 125, 118, 108, 102, 98),
    *(96, 95, 98, 108, 130, 160, 155, 138, 122, 106, 92, 82),
)
_BASIS = dict(
    zip(LOCATIONS, (82, 85, 88, 75, 92, 112, 110, 113, 114, 122, 135, 72, 118, 78, 98), strict=True)
)
_SPIKE = {16: 140, 17: 320, 18: 450, 19: 260, 20: 130}


class HourPrices(NamedTuple):
    """An hour's final LBMP by location, in cents."""

    hour: datetime
    dam: Mapping[str, int]
    rt: Mapping[str, int]


class PriceSource(Protocol):
    """Prices for every zone and main bus, and the rates that go with them."""

    def day(self, day: date) -> Sequence[HourPrices]:
        """Return each of a market day's hours, in order."""

    def rates(self, month: str, made: datetime) -> Fields:
        """Return a month's `rates` event."""


class SyntheticPrices:
    """A `PriceSource` of made-up figures. The rates are drawn, not worked out from the prices."""

    def __init__(self, seed: int, rules: RuleBook) -> None:
        self._seed = seed
        self._rules = rules

    def day(self, day: date) -> list[HourPrices]:
        draw = Random(f"{self._seed} prices {day}").randint
        level, hours = draw(3500, 7500), []
        for hour in hours_of(day):
            beginning = hour.astimezone(NEW_YORK).hour
            energy = level * _SHAPE[beginning] // 100
            surprise = _SPIKE.get(beginning, 100) * draw(80, 115) // 100
            dam = {name: energy * (basis + draw(-4, 4)) // 100 for name, basis in _BASIS.items()}
            rt = {name: cents * (surprise + draw(-8, 8)) // 100 for name, cents in dam.items()}
            if beginning < 5 and draw(0, 3) == 0:  # Wind in the north, with nowhere to go.
                rt |= {name: -draw(1, 2500) for name in ("D", "H Q")}
            hours.append(HourPrices(hour, dam, rt))
        return hours

    def rates(self, month: str, made: datetime) -> Fields:
        draw = Random(f"{self._seed} rates {month}").randint
        first = month_start(month)
        changes = [day for day in self._rules.starts if first < day < add_months(first, 1)]

        def table(name: ChartName) -> dict[str, str]:
            charts = [self._rules.on(day).chart(name) for day in (first, *changes)]
            groups = [group for chart in charts for row in chart.rows for group in row.groups]
            return {group: format_cents(draw(1500, 7500)) for group in dict.fromkeys(groups)}

        return {
            "type": "rates",
            "id": f"rates-{month}",
            "time": local_text(made),
            "month": month,
            "ipd": {bus: table("ipd") for bus in MAIN_BUSES},
            "epd": {bus: table("epd") for bus in MAIN_BUSES},
            "vsg": table("vsg"),
            "vlg": table("vlg"),
        }
