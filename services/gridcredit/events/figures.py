"""A customer's figures. The report, the messages, the store and the desk all take them from here.

To add a column, give `Totals` a field with a default. State that was stored without it still opens.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import ConfigDict, Field, create_model

from gridcredit.events.base import Model
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.requirement import COMPONENTS
from gridcredit.tariff.working import GapKind

Dollars = Annotated[str, Field(pattern=r"^-?[0-9]+\.[0-9]{2}$")]


class Flag(NamedTuple):
    """A count of what needs attention: the gaps that it counts, and how to say one or many."""

    gap: GapKind | None
    one: str
    many: str


def _counting(gap: GapKind | None, one: str, many: str, **more: Any) -> Any:
    return field(metadata={"flag": Flag(gap, one, many)}, **more)


@dataclass(frozen=True, slots=True)
class Totals:
    """Amounts are in cents."""

    components: dict[str, int]
    bidding: dict[str, int]
    """The Bidding Requirement by auction: `tcc` and `icap`."""
    bidding_requirement: int
    secured_requirement: int
    """The part of the requirement that unsecured credit cannot cover."""
    unsecured: int
    collateral: int
    shortfall: int
    owed: dict[str, int]
    """By scope, the part of its component that is owed for settled transactions."""
    allocated: dict[str, int]
    """The credit support given to each market, if the customer allocates it."""
    market_shortfalls: dict[str, int]
    """What each short market lacks. `unallocated` stands for those that share the rest."""
    unpriced: int = _counting("unpriced", "1 position unpriced", "{} positions unpriced")
    incomplete: int = _counting(
        "incomplete", "1 transaction incomplete", "{} transactions incomplete"
    )
    conflicts: int = _counting("conflict", "1 conflicting curve", "{} conflicting curves")
    stale_rates: int = _counting(
        "stale_rate", "1 position on old rates", "{} positions on old rates"
    )
    unsettled_days: int = _counting(None, "1 closed day unsettled", "{} closed days unsettled")
    expiring: int = _counting("expiring", "1 instrument expiring", "{} instruments expiring")
    over_cap: int = _counting("over_cap", *["unsecured credit over the cap"] * 2)
    overdue: int = _counting("overdue", "1 fact overdue", "{} facts overdue", default=0)
    returnable: int = 0
    """The most collateral that can leave today with no shortfall, the CTS reserve counted."""
    cts_reserve: int = 0
    """What CTS bids reserve until the HAM closes. It is not in the requirement."""

    unknown: Mapping[str, Any] = field(default_factory=dict, kw_only=True, compare=False)
    """The columns of a stored entry that this release does not have, as they were written."""
    absent: frozenset[str] = field(default=frozenset(), kw_only=True, compare=False)
    """The columns that a stored entry did not have yet, which hold their defaults."""

    @property
    def operating_requirement(self) -> int:
        """The sum of the components (26.4.2)."""
        return sum(self.components.values())

    @property
    def requirement(self) -> int:
        """The Operating Requirement plus the Bidding Requirement."""
        return self.operating_requirement + self.bidding_requirement

    def to_json(self) -> dict[str, Any]:
        """Return the customer's entry in the report."""
        entry: dict[str, Any] = {"operating_requirement": _dollars(self.operating_requirement)}
        entry.update(zip(AMOUNTS, map(_dollars, _amounts(self)), strict=True))
        entry.update(zip(COUNTS, _counts(self), strict=True))
        for name in _BREAKDOWNS:
            parts = getattr(self, name)
            entry[name] = {part: _dollars(cents) for part, cents in parts.items()} if parts else {}
        entry.update(self.unknown)
        return entry

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        """Undo `to_json`, whichever release wrote the entry. Raise `ValueError` if it is none."""
        absent = frozenset(_COLUMNS.keys() - entry.keys())
        if lacking := absent - _DEFAULTS.keys():
            raise ValueError(f"a customer's figures lack {', '.join(sorted(lacking))}")
        found: dict[str, Any] = {name: cents_of(entry[name]) for name in AMOUNTS if name in entry}
        found |= {name: entry[name] for name in COUNTS if name in entry}
        for name in entry.keys() & _BREAKDOWNS:
            found[name] = {part: cents_of(amount) for part, amount in entry[name].items()}
        found["components"] = dict.fromkeys(COMPONENTS, 0) | found["components"]
        unknown = {name: value for name, value in entry.items() if name not in _COLUMNS}
        return cls(**found, unknown=unknown, absent=absent)


def cents_of(amount: str) -> int:
    """Return the cents of an amount that is written as in the report."""
    return int(amount.replace(".", ""))


_FIELDS = [each for each in fields(Totals) if each.compare]
FLAGS: dict[str, Flag] = {each.name: each.metadata["flag"] for each in _FIELDS if each.metadata}
COUNTS = tuple(FLAGS)
AMOUNTS = tuple(each.name for each in _FIELDS if each.type is int and each.name not in FLAGS)
_BREAKDOWNS = tuple(each.name for each in _FIELDS if each.type is not int)
_amounts, _counts = attrgetter(*AMOUNTS), attrgetter(*COUNTS)
_dollars = lru_cache(maxsize=1 << 13)(format_cents)
"""An entry is written for most events, and most of its figures are as they were."""
_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("operating_requirement", *AMOUNTS), Dollars),
    **dict.fromkeys(_BREAKDOWNS, dict[str, Dollars]),
    **dict.fromkeys(COUNTS, int),
}
_DEFAULTS: dict[str, Any] = {
    each.name: {} if each.name in _BREAKDOWNS else 0 if each.name in FLAGS else "0.00"
    for each in _FIELDS
    if each.default is not MISSING or each.default_factory is not MISSING
}


class OpenModel(Model):
    """It keeps the fields that it does not know, and writes them out again."""

    model_config = ConfigDict(extra="allow")


if TYPE_CHECKING:

    class Figures(OpenModel):
        def __getattr__(self, name: str) -> Any: ...

else:
    Figures = create_model(
        "Figures",
        __base__=OpenModel,
        __doc__="A customer's entry in the report.",
        **{name: (kind, _DEFAULTS.get(name, ...)) for name, kind in _COLUMNS.items()},
    )
