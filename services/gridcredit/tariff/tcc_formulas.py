"""26.4.2.4.1.5: the three TCC formulas, in dollars per MW for the term."""

from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import Field

from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import is_summer
from gridcredit.tariff.table import Coefficient, Factor, Table
from gridcredit.tariff.working import Working, show

# The root is irrational. An event's numbers keep a requirement far below 10^50 dollars, so this
# many digits leave its cent in no doubt.
_ROOT = Context(prec=70)

Exponent = Annotated[Coefficient, Field(ge=-30, le=30)]


class TccFormula(Table):
    """multiplier × √exp(intercept + slope × ln(|P| + e) + adders) − price_factor × P."""

    multiplier: Factor
    intercept: Exponent
    slope: Annotated[Coefficient, Field(ge=0, le=2)]
    zone_j: Exponent
    zone_k: Exponent
    price_factor: Factor
    summer: Exponent = Decimal(0)
    months: Annotated[tuple[Exponent, ...], Field(min_length=12, max_length=12)] | None = None
    """January to December."""


class Zones(NamedTuple):
    """The zones of a TCC's POI and POW."""

    poi: str
    pow: str

    @property
    def j(self) -> bool:
        """It sources or sinks in Zone J, but not both."""
        return self.count("J") == 1

    @property
    def k(self) -> bool:
        """It sources or sinks in Zone K, but not both, and has no end in Zone J."""
        return self.count("K") == 1 and "J" not in self


def per_mw(
    formula: TccFormula,
    price: Decimal,
    zones: Zones,
    month: str,
    title: str,
    work: Working,
    *,
    root_only: bool = False,
) -> Fraction:
    """Return a formula's value for a term that begins in `month`.

    A two-year TCC's second year takes the root only, until it is paid for.
    """
    adders = {
        "Zone J": formula.zone_j if zones.j else ZERO,
        "Zone K": formula.zone_k if zones.k else ZERO,
        "Summer": formula.summer if is_summer(month) else ZERO,
        "Month": formula.months[month_start(month).month - 1] if formula.months else ZERO,
    }
    root = _root(formula.intercept + sum(adders.values()), formula.slope, abs(price))
    less = Fraction(0 if root_only else formula.price_factor * price)
    value = Fraction(formula.multiplier) * root - less
    if work.shown:
        added = "".join(f" + {name} {show(adder)}" for name, adder in adders.items() if adder)
        power = f"{show(formula.intercept)} + {show(formula.slope)} × ln(|{show(price)}| + e)"
        tail = "" if root_only else f" − {show(formula.price_factor)} × {show(price)}"
        text = f"{show(formula.multiplier)} × √exp({power}{added}){tail} = {show(value)} a MW"
        work.step("26.4.2.4.1.5", title, text)
    return value


@lru_cache(maxsize=1 << 14)
def _root(constant: Decimal, slope: Decimal, size: Decimal) -> Fraction:
    with localcontext(_ROOT):
        return Fraction(((constant + slope * (size + Decimal(1).exp()).ln()) / 2).exp())
