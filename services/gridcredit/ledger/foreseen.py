"""The moves of the days ahead, each with its reason in words."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from typing_extensions import TypedDict

from gridcredit.events.figures import Dollars
from gridcredit.ledger.accounts import PART_OF, Account
from gridcredit.ledger.ahead import SUPPORT, DayAhead, Move
from gridcredit.ledger.charge import Facts
from gridcredit.ledger.holdings import holding
from gridcredit.tariff.calendar import period_start
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import RuleBook
from gridcredit.tariff.working import Working

_CAUSES_NAMED = 3
_AUCTIONS = (Account.BIDDING_TCC, Account.BIDDING_ICAP)


class ForeseenJson(TypedDict):
    """A change at the start of a day. With any prices `lacking`, it is an estimate."""

    day: str
    kind: str
    part: str
    text: str
    change: Dollars
    lacking: list[str]


class Foreseen(NamedTuple):
    """Something that changes a customer's figures at the start of a day."""

    day: date
    kind: str
    """`expiry`, `tcc_stage`, `auction`, `period`, `rule`, `record` or `drift`."""
    part: str
    """A component, `bidding`, `unsecured` or `collateral`."""
    text: str
    cents: int
    """The change in the position. Of the TCC calculations, only the greater one counts."""
    lacking: tuple[str, ...] = ()

    @property
    def harm(self) -> int:
        """The cents by which it narrows the cover."""
        return -self.cents if self.part in SUPPORT else self.cents

    def to_json(self) -> ForeseenJson:
        return {
            "day": self.day.isoformat(),
            "kind": self.kind,
            "part": self.part,
            "text": self.text,
            "change": format_cents(self.cents),
            "lacking": list(self.lacking),
        }


def foreseen(days: Sequence[DayAhead], rules: RuleBook) -> Iterator[Foreseen]:
    """Yield the changes after the first day. The marks of all TCCs make one, where they count."""
    for before, (day, totals, moves) in pairwise(days):
        marks = 0
        for move in sorted(moves, key=lambda it: it.position.name):
            account, cents = move.position.account, move.after - move.before
            if account == Account.TCC_MARK:
                marks += cents
            else:
                kind, text = _reason(move, rules)
                yield Foreseen(day, kind, PART_OF[account], text, cents, move.lacking)
        if marks and totals.components["tcc"] != before.totals.components["tcc"]:
            text = "the TCCs' mark-to-market has a day less to run"
            yield Foreseen(day, "drift", PART_OF[Account.TCC_MARK], text, marks)


def cause_of(short: DayAhead, changes: Sequence[Foreseen]) -> str:
    """Name the greatest of a day's changes for the worse."""
    its = sorted((it for it in changes if it.day == short.day), key=lambda it: -it.harm)
    worse = [it for it in its if it.harm > 0] or its
    named = [f"{it.text} (an estimate)" if it.lacking else it.text for it in worse[:_CAUSES_NAMED]]
    if more := len(worse) - len(named):
        named.append(f"and {more} more")
    return "; ".join(named)


def _reason(move: Move, rules: RuleBook) -> tuple[str, str]:
    day, position = move.day, move.position
    name, eve = position.name, move.day - timedelta(days=1)
    amounts = (f"${format_cents(cents, grouped=True)}" for cents in (move.before, move.after))
    span = "from {} to {}".format(*amounts).replace("$-", "-$")
    if position.account == Account.COLLATERAL and not move.after:
        facts = Facts(position.sums.customer, position.inputs, Working())
        instrument = holding(position.item, facts).instrument
        title = f"{instrument.kind.replace('_', ' ')} {position.item}" if instrument else name
        return "expiry", f"{title} for ${format_cents(move.before, grouped=True)} expires on {eve}"
    if position.account in _AUCTIONS and not (move.before and move.after):
        turn = "the window opens" if move.after else "the auction is over"
        return "auction", f"{turn}: {name} goes {span}"
    reasons = {}
    if day in rules.starts[1:]:
        reasons["rule"] = "new rules take effect"
    if position.account == Account.TCC_AWARD:
        stage = "a TCC's stage or prices change" if move.after else "a TCC ends or is paid for"
        reasons["tcc_stage"] = stage
    elif day == period_start(day):
        reasons["period"] = "a Capability Period begins"
    reasons = reasons or {"record": "a dated record begins to count"}
    return next(iter(reasons)), f"{', and '.join(reasons.values())}: {name} goes {span}"
