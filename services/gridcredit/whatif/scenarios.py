"""The prices that a stress test supposes, for hours whose real ones are not yet known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, Protocol, Self

from pydantic import TypeAdapter, ValidationError

from gridcredit.errors import InputError
from gridcredit.events.numbers import Number
from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.market import Market
from gridcredit.locations import MAIN_BUSES, ZONES, canonical_location
from gridcredit.tariff.calendar import NEW_YORK, market_day
from gridcredit.tariff.money import ZERO, exact


class HourSpread(NamedTuple):
    """An hour's DAM price at a location, and RT − DAM. `None` where there is no such price."""

    dam: Decimal | None
    spread: Decimal | None


class Scenario(Protocol):
    """Supposes prices. As a string, it says which."""

    def outlook(self, cell: HourLocationQuote) -> HourSpread: ...


class Move(NamedTuple):
    """RT − DAM, in $/MWh or as a percentage of the size of the DAM price."""

    size: Decimal
    percent: bool = False

    def __str__(self) -> str:
        sign, size = "−" if self.size < 0 else "+", self.size.copy_abs()
        return f"DAM {sign} {size:,f}%" if self.percent else f"DAM {sign} ${size:,f}"


@dataclass(frozen=True)
class Shock:
    """One move everywhere, but for the locations that have their own."""

    everywhere: Move = field(default=Move(ZERO))
    at: Mapping[str, Move] = field(default_factory=dict)

    def outlook(self, cell: HourLocationQuote) -> HourSpread:
        size, percent = self.at.get(cell.location, self.everywhere)
        if not percent:
            return HourSpread(cell.dam, size)
        return HourSpread(cell.dam, None if cell.dam is None else abs(cell.dam) * size / 100)

    def strange_locations(self) -> set[str]:
        """Return the locations that may be misspelt, being neither a zone nor a main bus."""
        return self.at.keys() - ZONES - set(MAIN_BUSES)

    def __str__(self) -> str:
        moves = [f"{move} at {location}" for location, move in self.at.items()]
        moves.append(f"{self.everywhere} {'elsewhere' if self.at else 'everywhere'}")
        return f"RT = {', '.join(moves)}"


def read_shock(texts: Sequence[str]) -> Shock:
    """Read moves such as `200`, `-50%`, `J=300` and `N.Y.C.=+80%`."""
    moves: dict[str, Move] = {}
    for text in texts:
        name, _, size = text.rpartition("=")
        location, size = canonical_location(name), size.strip()
        percent = size.endswith("%")
        try:
            number = TypeAdapter(Number).validate_python(
                size[:-1] if percent else size.replace("$", "", 1)
            )
        except ValidationError:
            raise InputError(f"{text!r} is not a shock such as 200, -50% or J=300") from None
        if location in moves:
            raise InputError(f"{text!r} is a second shock for {location or 'everywhere'}")
        moves[location] = Move(number, percent)
    return Shock(moves.pop("", Move(ZERO)), moves)


class PastDay:
    """A day's real spreads by hour beginning and location, and its DAM prices where none is out."""

    def __init__(
        self, day: date, prices: Mapping[tuple[str, datetime], Mapping[str, Decimal]]
    ) -> None:
        """`prices` are by market and hour, and then by location."""
        self.day = day
        self._outlooks: dict[tuple[int, int, str], HourSpread] = {}
        with exact():
            for (market, hour), rt in prices.items():
                dam = prices.get(("DAM", hour), {})
                if market == "RT" and market_day(hour) == day:
                    local = hour.astimezone(NEW_YORK)
                    for location in rt.keys() & dam.keys():
                        outlook = HourSpread(dam[location], rt[location] - dam[location])
                        self._outlooks[local.hour, local.fold, location] = outlook
        if not self._outlooks:
            raise InputError(f"no hour of {day} has both a DAM and a real-time price")

    @classmethod
    def of(cls, day: date, market: Market) -> Self:
        """Take the day's prices, as last corrected, from a market."""
        prices: dict[tuple[str, datetime], dict[str, Decimal]] = {}
        for cell in market.cells_on(day):
            for name, price in (("DAM", cell.dam), ("RT", cell.rt)):
                if price is not None:
                    prices.setdefault((name, cell.hour), {})[cell.location] = price
        return cls(day, prices)

    def outlook(self, cell: HourLocationQuote) -> HourSpread:
        local, find = cell.hour.astimezone(NEW_YORK), self._outlooks.get
        then = find((local.hour, local.fold, cell.location)) or find((local.hour, 0, cell.location))
        if then is None:
            return HourSpread(cell.dam, None)
        return then if cell.dam is None else HourSpread(cell.dam, then.spread)

    def __str__(self) -> str:
        return f"the spreads of {self.day}"
