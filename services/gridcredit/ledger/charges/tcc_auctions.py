"""26.4.2.4.1: the auctions that price one TCC's path, and the rounds that are missing."""

from datetime import date
from itertools import product

from gridcredit.events.tcc_results import TccPrice, TccRound
from gridcredit.events.tccs import TccAward
from gridcredit.ledger.charge import Facts
from gridcredit.ledger.charges.tcc_points import PathPoints
from gridcredit.tariff.calendar import PERIOD_MONTHS, month_of
from gridcredit.tariff.periods import shift
from gridcredit.tariff.tcc_terms import ClearingPrice, Term, auction_due, sub_auction
from gridcredit.tariff.working import Working


def completed_rounds(term: Term, facts: Facts, today: date) -> list[TccRound]:
    """Return the rounds of a term that are complete today."""
    return [each for each in facts.all(TccRound, term).values() if each.day <= today]


class PathAuctions:
    """Reads only what a stage asks for, so that no other result reprices the TCC."""

    def __init__(
        self, award: TccAward, points: PathPoints, facts: Facts, today: date, work: Working
    ) -> None:
        self._points = points
        self._award, self._facts, self._today, self._work = award, facts, today, work

    def is_complete(self, term: Term, auction: str) -> bool:
        self._expect_priced_rounds(term, auction)
        return auction in self._finals(term)

    def latest(self, term: Term) -> str | None:
        """Of several months that were sold on the last day, take the nearest to today."""
        finals = self._finals(term)
        if not finals:
            return None
        day, due = max(each.day for each in finals.values()), auction_due(term, self._today)
        sold = sorted(auction for auction, final in finals.items() if final.day == day)
        nearest = next((auction for auction in sold if auction >= due), sold[-1])
        if term == "one_month":
            following = shift(month_of(day), 1)
            if sold[0] < due <= nearest and following < due:
                self._lacks(f"no one-month auction has a final round since that of {day}")
            elif nearest > max(following, due):
                self._lacks(f"{sub_auction(term, max(following, due))} has no final round on {day}")
        months_apart = 1 if term == "one_month" else PERIOD_MONTHS
        self._expect_priced_rounds(term, shift(nearest, months_apart))
        return nearest

    def final_price(self, term: Term, auction: str) -> ClearingPrice | None:
        final = self._finals(term).get(auction)
        if final is None:
            return None
        proxies: list[TccPrice] = []
        for path in self._paths():
            subject = (auction, term, *path)
            stated = self._facts.some(TccPrice, lambda it: it.round == final.round, subject)
            if cleared := [each for each in stated if not each.proxy]:
                return ClearingPrice(cleared[0].price, proxy=False)
            proxies += stated
        nodal = self._points.price(auction, term, final.round, self._work)
        if nodal is not None:
            return ClearingPrice(nodal, proxy=False)
        return ClearingPrice(proxies[0].price, proxy=True) if proxies else None

    def _paths(self) -> list[tuple[str, ...]]:
        """Return every spelling of the path, its own first."""
        ends = self._award.poi, self._award.pow
        return list(product(*map(self._facts.places().spellings, ends)))

    def _finals(self, term: Term) -> dict[str, TccRound]:
        rounds = completed_rounds(term, self._facts, self._today)
        rounds.sort(key=lambda each: (each.round, each.day))
        return {each.auction_month: each for each in rounds if each.final}

    def _expect_priced_rounds(self, term: Term, auction: str) -> None:
        """A price shows that its round was held, and that round may have been the final one."""
        rounds = self._facts.all(TccRound, term).values()
        known = [each for each in rounds if each.auction_month == auction]
        if self._award.fixed_price or any(each.final for each in known):
            return
        stated = (self._facts.peek(TccPrice, (auction, term, *path)) for path in self._paths())
        rounds_priced = [price.round for each in stated for price in each.values()]
        priced = max([*rounds_priced, *self._points.rounds(auction, term)], default=-1)
        if priced > max((each.round for each in known), default=-1):
            self._lacks(f"round {priced} of {sub_auction(term, auction)} has no tcc_round")

    def _lacks(self, detail: str) -> None:
        self._work.gap("unpriced", detail)
