"""How a customer's credit support is divided, and the limits that it sets. All in cents."""

from fractions import Fraction
from typing import NamedTuple

from typing_extensions import TypedDict

from gridcredit.events.figures import Dollars
from gridcredit.ledger.totals import Totals
from gridcredit.tariff.allocation import UNALLOCATED, Share, market_needs, shares
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.requirement import COMPONENTS

_TITLES = {
    "total": "total credit",
    "secured": "secured limit",
    UNALLOCATED: "unallocated credit",
    f"{UNALLOCATED}_secured": "unallocated collateral",
}


class LimitJson(TypedDict):
    """A limit. `percent` is rounded down, and null for a requirement with no support."""

    name: str
    title: str
    used: Dollars
    limit: Dollars
    left: Dollars
    percent: Dollars | None


class Limit(NamedTuple):
    """A requirement, and the credit support that it must stay within."""

    name: str
    """`total`, `secured`, an allocated market, `unallocated` or `unallocated_secured`."""
    used: int
    limit: int

    @property
    def title(self) -> str:
        """What it is called in a sentence, after "its"."""
        if self.name in _TITLES:
            return _TITLES[self.name]
        return f"{COMPONENTS[self.name][1] if self.name in COMPONENTS else self.name} allocation"

    @property
    def left(self) -> int:
        """What is not in use, or minus the excess."""
        return self.limit - self.used

    @property
    def use(self) -> Fraction | None:
        """The share in use; `None` for a requirement with no support."""
        if not self.limit:
            return None if self.used > 0 else Fraction(0)
        return Fraction(self.used, self.limit)

    @property
    def percent(self) -> str | None:
        """The `use` in percent, rounded down to two decimals."""
        return None if (use := self.use) is None else format_cents(int(use * 10_000))

    def is_tighter_than(self, other: "Limit") -> bool:
        """Tell whether a greater share of it is in use."""
        if self.limit and other.limit:
            return self.used * other.limit > other.used * self.limit
        mine, theirs = self.use, other.use
        return theirs is not None and (mine is None or mine > theirs)

    def __str__(self) -> str:
        used, limit = (format_cents(cents, grouped=True) for cents in (self.used, self.limit))
        percent = "" if self.percent is None else f" ({self.percent}%)"
        return f"{self.title}, {used} of {limit}{percent}"

    def to_json(self) -> LimitJson:
        """Amounts are strings of two decimals, as in the report."""
        return {
            "name": self.name,
            "title": self.title,
            "used": format_cents(self.used),
            "limit": format_cents(self.limit),
            "left": format_cents(self.left),
            "percent": self.percent,
        }


def limits_of(totals: Totals) -> list[Limit]:
    """Return every limit, the total first. A customer is short if and only if one is passed."""
    found = [Limit("total", totals.requirement, totals.unsecured + totals.collateral)]
    if totals.secured_requirement:
        found.append(Limit("secured", totals.secured_requirement, totals.collateral))
    for market, share in shares_of(totals).items() if totals.allocated else ():
        found.append(Limit(market, share.requirement, share.support))
        if market == UNALLOCATED and share.secured:
            found.append(Limit(f"{market}_secured", share.secured, share.collateral))
    return found


def binding_limit(totals: Totals) -> Limit:
    """Return the limit with the greatest share in use; of equals, the first."""
    tightest, *others = limits_of(totals)
    for limit in others:
        if limit.is_tighter_than(tightest):
            tightest = limit
    return tightest


def shares_of(totals: Totals) -> dict[str, Share]:
    """Return the share of each allocated market, and the one that the others have together."""
    needs = market_needs(totals.components, totals.bidding)
    return shares(totals.allocated, needs, totals.unsecured, totals.collateral)


def share_for(market: str, totals: Totals) -> Share:
    """Return the share that a market draws on."""
    return shares_of(totals)[market if market in totals.allocated else UNALLOCATED]


def collateral_lacking(totals: Totals) -> int:
    """Return the part of the shortfall that unsecured credit cannot cure."""
    return sum(share.collateral_lacking for share in shares_of(totals).values())
