"""A ledger as it will stand on a later day, so that it can be explained like any other."""

from datetime import date, datetime, timedelta

from gridcredit.errors import InputError
from gridcredit.explain.history import History
from gridcredit.ledger import Ledger
from gridcredit.ledger.ahead import MOST_DAYS, Projector
from gridcredit.ledger.charge import ChargeInputs, ChargePosition
from gridcredit.tariff.calendar import local_day
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.working import Amount, Gap, Working


class _Projected(ChargePosition):
    """Its gaps are today's. That no fact has come for the days between is not one."""

    __slots__ = ()

    def __init__(self, real: ChargePosition, inputs: ChargeInputs, cents: int) -> None:
        super().__init__(real.sums, inputs, real.charge, real.item)
        self.cents, self.gaps = cents, real.gaps

    def value(self, work: Working) -> Amount:
        amount = super().value(work)
        work.found = dict.fromkeys(self.gaps)
        return amount


def ledger_as_of(history: History, at: datetime, now: datetime) -> tuple[Ledger, date | None]:
    """Return a customer's ledger at a time, and if that is projected, the day it starts from."""
    ledger, day = history.ledger_at(at), local_day(at)
    first = ledger.market.today or local_day(now)
    if day <= first or (at <= now and any(entry.at > at for entry in history.entries)):
        return ledger, None
    if (day - first).days > MOST_DAYS:
        raise InputError(
            f"{day} is over {MOST_DAYS} days after {first}, the last day that is known, "
            "and so too far off to project"
        )
    _carry_forward(ledger, history.customer, Projector(ledger.market, first), day)
    return ledger, first


def _carry_forward(ledger: Ledger, customer: str, projector: Projector, day: date) -> None:
    book = ledger.priced(customer)
    last_moves = {move.position: move for move in projector.moves(book, day)}
    for real in projector.dated(book):
        move, priced_on = last_moves.get(real), day
        cents = move.after if move else real.cents
        while True:  # One that is held for want of a price is shown as it last stood.
            position = _Projected(real, projector.inputs(real, priced_on), cents)
            with exact():
                if to_cents(position.value(Working())) == cents or priced_on <= projector.first:
                    break
            priced_on -= timedelta(days=1)
        position.gaps += tuple(Gap("unpriced", it) for it in (move.lacking if move else ()))
        book.charges[real.charge, real.item] = position
        book.sums.cents[real.account] = book.sums.cents.get(real.account, 0) + cents - real.cents
        book.sums.count(real.gaps, -1)
        book.sums.count(position.gaps, 1)
