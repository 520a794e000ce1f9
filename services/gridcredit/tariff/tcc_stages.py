"""26.4.2.4.1.1 to 26.4.2.4.1.4: the stages of a TCC, and the clearing price that each names."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from gridcredit.tariff.calendar import PERIOD_MONTHS
from gridcredit.tariff.periods import shift
from gridcredit.tariff.tcc_terms import Auctions, Tcc, Term


class FinalRound(NamedTuple):
    """The price in the final round of a Sub-Auction. With no `auction`, the latest completed."""

    term: Term
    auction: str | None = None


OWN = None
"""The price of the round in which the TCC was bought or sold."""


class Part(NamedTuple):
    """One use of a formula, for a term that begins in `month`."""

    title: str
    formula: Term
    month: str
    price: FinalRound | None
    less: FinalRound | None = None
    """A price to subtract. Such a part is a second year, and takes the formula's root only."""


class Stage(NamedTuple):
    """A numbered paragraph of the tariff, and the amounts that it adds up."""

    section: str
    number: int
    parts: tuple[Part, ...]
    awaits: Term | None = None
    """The Sub-Auction whose final round ends the stage."""


def stages_reached(tcc: Tcc, auctions: Auctions, today: date) -> list[Stage]:
    """Return the stages whose beginning has come, in the tariff's order."""
    return [stage for begun, stage in _STAGES[tcc.term](tcc, auctions, today) if begun]


_Stages = Iterator[tuple[bool, Stage]]


def _two_year(tcc: Tcc, auctions: Auctions, today: date) -> _Stages:
    section, first, second = "26.4.2.4.1.1", tcc.first_month, tcc.last_months(12)
    prior = FinalRound("one_year", shift(tcc.auction, -PERIOD_MONTHS))
    one_year, two_year = FinalRound("one_year", tcc.auction), FinalRound("two_year", tcc.auction)

    def years(price: FinalRound, both: FinalRound | None) -> tuple[Part, Part]:
        return (
            Part("first year", "one_year", first, price),
            Part("second year", "one_year", second, both, less=price),
        )

    yield True, Stage(section, 1, years(prior, OWN), "two_year")
    done = auctions.is_complete("two_year", tcc.auction)
    yield done, Stage(section, 2, years(prior, two_year), "one_year")
    done = auctions.is_complete("one_year", tcc.auction)
    yield done, Stage(section, 3, years(one_year, two_year))
    # The Capability Period equivalent to year two's, and prior to it, is that of the purchase.
    paid = (
        Part("first year", "one_year", first, one_year),
        Part("second year", "one_year", second, one_year),
    )
    yield tcc.is_paid(2, today), Stage(section, 4, paid)
    year_two = Part("year two", "one_year", second, FinalRound("one_year"))
    yield tcc.is_in_last(12, today), Stage(section, 5, (year_two,))
    yield tcc.is_in_last(6, today), Stage(section, 6, _final_six_months(tcc))
    yield tcc.is_in_last(1, today), Stage(section, 7, _final_month(tcc))


def _one_year(tcc: Tcc, auctions: Auctions, today: date) -> _Stages:
    section = "26.4.2.4.1.2"
    yield from _until_its_last_months(section, tcc, tcc.first_month, auctions)
    yield tcc.is_in_last(6, today), Stage(section, 3, _final_six_months(tcc))
    yield tcc.is_in_last(1, today), Stage(section, 4, _final_month(tcc))


def _six_month(tcc: Tcc, auctions: Auctions, today: date) -> _Stages:
    section = "26.4.2.4.1.3"
    yield from _until_its_last_months(section, tcc, tcc.auction, auctions)
    yield tcc.is_in_last(1, today), Stage(section, 3, _final_month(tcc))


def _one_month(tcc: Tcc, auctions: Auctions, today: date) -> _Stages:
    yield True, Stage("26.4.2.4.1.4", 1, (Part("the month", "one_month", tcc.first_month, OWN),))


def _until_its_last_months(section: str, tcc: Tcc, month: str, auctions: Auctions) -> _Stages:
    yield True, Stage(section, 1, (Part("the term", tcc.term, month, OWN),), tcc.term)
    final = Part("the term", tcc.term, month, FinalRound(tcc.term, tcc.auction))
    yield auctions.is_complete(tcc.term, tcc.auction), Stage(section, 2, (final,))


def _final_six_months(tcc: Tcc) -> tuple[Part]:
    return (Part("the final six months", "six_month", tcc.last_months(6), FinalRound("six_month")),)


def _final_month(tcc: Tcc) -> tuple[Part]:
    return (Part("the final month", "one_month", tcc.last_months(1), FinalRound("one_month")),)


_STAGES = {
    "two_year": _two_year,
    "one_year": _one_year,
    "six_month": _six_month,
    "one_month": _one_month,
}
