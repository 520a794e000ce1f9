"""Who will be short, when and why: the answer in dollars."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any

from gridcredit.events._answers import answer, as_json
from gridcredit.explain.wording import some
from gridcredit.files.safe_csv import Field
from gridcredit.files.terminal import columns, printable
from gridcredit.ledger.ahead import HELD_CONSTANT
from gridcredit.tariff.calendar import local_day
from gridcredit.tariff.money import format_cents, to_dollars
from gridcredit.whatif import Outlook, soonest_first

_dollars = partial(format_cents, grouped=True)
_CHANGES_IN_TEXT = 40


def present_day() -> date:
    """Return today's date in New York, for events that have no `clock`."""
    return local_day(datetime.now(UTC))


@answer("first_day, last_day, _held_constant as held_constant, warnings, _by_name as customers")
class OutlookResult:
    """The customers, the soonest short first. Prints as `gridcredit outlook` does."""

    first_day: date
    last_day: date
    warnings: list[str]
    """Why the figures may be wrong."""
    _held_constant: Sequence[str] = HELD_CONSTANT

    def __init__(
        self, found: Iterable[Outlook], days: int, today: date, warnings: Sequence[str] = ()
    ) -> None:
        self.detail = soonest_first(found)
        """Each customer's whole answer, in cents."""
        self.first_day = min((it.days[0].day for it in self.detail), default=today)
        self.last_day = self.first_day + timedelta(days=days)
        every = [*warnings, *(each for it in self.detail for each in it.warnings)]
        self.warnings = list(dict.fromkeys(every))

    @property
    def first_short(self) -> dict[str, date]:
        """The first day on which each customer that will be short is."""
        return {it.customer: short.day for it in self.detail if (short := it.first_short)}

    @property
    def _by_name(self) -> Mapping[str, Outlook]:
        return {it.customer: it for it in self.detail}

    def to_json(self) -> dict[str, Any]:
        """Return what `outlook --json` prints."""
        return as_json(self)

    def rows(self) -> Iterator[Sequence[Field]]:
        """Yield a header, and a row for each customer."""
        yield "customer", "first_short", "amount", "cause", "returnable", "gaps", "last_day"
        for it in self.detail:
            short = it.first_short
            when = (str(short.day), to_dollars(short.totals.shortfall)) if short else (None, None)
            spare = to_dollars(it.returnable)
            yield it.customer, *when, it.cause, spare, it.gaps, str(self.last_day)

    def text(self) -> str:
        """Return who will be short, the changes by day, and what is held constant."""
        short = [(it, day) for it in self.detail if (day := it.first_short)]
        span = f"From {self.first_day} through {self.last_day}"
        lines = [f"{span}, {len(short)} of {len(self.detail)} will be short."]
        if short:
            rows = [(it.customer, str(on.day), _dollars(on.totals.shortfall)) for it, on in short]
            table = columns([("Customer", "First short", "By"), *rows])
            causes = ["Cause", *(it.cause for it, _ in short)]
            lines += ["", *(f"{row}  {cause}" for row, cause in zip(table, causes, strict=True))]
        if doubted := [it.customer for it in self.detail if it.gaps]:
            lines += ["", f"Facts are missing today, so these may be short sooner: {some(doubted)}"]
        lines += self._calendar()
        return printable([*lines, "", "Held constant:", *(f"  {it}" for it in HELD_CONSTANT)])

    def _calendar(self) -> list[str]:
        changes = [(each, it.customer) for it in self.detail for each in it.changes]
        dated = sorted((it for it in changes if it[0].kind != "drift"), key=lambda it: it[0].day)
        lines = [f"  {it.day}  {name}: {it.text}" for it, name in dated[:_CHANGES_IN_TEXT]]
        if more := len(dated) - len(lines):
            lines.append(f"  and {more:,} more, which --json lists")
        return ["", "What changes:", *lines] if lines else []

    def __str__(self) -> str:
        return "\n".join([self.text().rstrip(), *(f"warning: {it}" for it in self.warnings)])

    def __repr__(self) -> str:
        outcome = f"{len(self.first_short)} of {len(self.detail)} will be short"
        return f"<OutlookResult through {self.last_day}: {outcome}>"
