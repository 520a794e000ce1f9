"""The ISO's figures against ours: where they are found, and the answer in dollars."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from gridcredit.errors import InputError
from gridcredit.events._answers import answer, as_json
from gridcredit.explain.reconciliation import Difference, Stated, Unstated, compare, of_a_stranger
from gridcredit.files.safe_csv import Field
from gridcredit.files.terminal import columns, printable
from gridcredit.ledger import Ledger
from gridcredit.tariff.calendar import NEW_YORK, local_day, local_text
from gridcredit.tariff.money import format_cents, to_dollars

_dollars = partial(format_cents, grouped=True)


@answer("_rows as rows, differences, not_stated, warnings")
class Reconciliation:
    """The rows that differ, the greatest first. Prints as `gridcredit reconcile` does."""

    not_stated: list[Unstated]
    warnings: list[str]
    """Why our figures may be wrong."""
    _rows: int

    def __init__(self, rows: Sequence[Stated], now: datetime | None = None) -> None:
        """It is whole once each of `groups` has been given to `add` or `add_stranger`."""
        today = local_day(now or datetime.now(UTC))
        self.groups: dict[tuple[str, datetime | None], list[Stated]] = defaultdict(list)
        for row in rows:
            if row.at and local_day(row.at) > today:
                raise InputError(f"{row.place}: its time, {local_text(row.at)}, has not come")
            self.groups[row.customer, row.at].append(row)
        self.not_stated, self.warnings = [], []
        self._differences: list[Difference] = []
        self._rows = len(rows)

    def add(self, rows: Sequence[Stated], ledger: Ledger, warnings: Sequence[str] = ()) -> None:
        """Compare one group with the ledger of its time."""
        differences, unstated = compare(ledger, rows)
        self._differences += differences
        self.not_stated += unstated
        self.warnings += [each for each in warnings if each not in self.warnings]

    def add_stranger(self, rows: Sequence[Stated], known: Sequence[str]) -> None:
        """Take a group whose customer is not among those `known`."""
        self._differences += of_a_stranger(rows, known)

    @property
    def differences(self) -> list[Difference]:
        """Amounts are in cents."""
        return sorted(self._differences, key=lambda it: -abs(it.difference))

    def to_json(self) -> dict[str, Any]:
        """Return what `reconcile --json` prints."""
        return as_json(self)

    def rows(self) -> Iterator[Sequence[Field]]:
        """Yield a header, a row for each difference, and one for each amount that is not stated."""
        yield "customer", "component", "detail", "ours", "theirs", "difference", "likely_causes"
        for row, ours, causes in self.differences:
            amounts = map(to_dollars, (ours, row.cents, row.cents - ours))
            likely = ". ".join(it.text for it in causes)
            yield row.customer, row.component, _detail(row), *amounts, likely
        for *told, ours in self.not_stated:
            yield *told, to_dollars(ours), None, None, "it is not in the statement"

    def text(self) -> str:
        """Return the differences, each with its likely causes."""
        found = self.differences
        lines = [f"{len(found):,} of the statement's {self._rows:,} rows differ from our figures."]
        table = [("Customer and component", "Ours", "Theirs", "Difference")]
        for row, ours, _ in found:
            title = f"{row.customer}: {row.component} {_detail(row)}"
            table.append((title, _dollars(ours), _dollars(row.cents), _dollars(row.cents - ours)))
        header, *body = columns(table)
        lines += ["", header] if found else []
        for line, difference in zip(body, found, strict=True):
            lines.append(line)
            lines += (f"  {it.kind.replace('_', ' ')}: {it.text}" for it in difference.causes)
        rest = [
            (f"  {customer}: {part} {what or ''}", _dollars(cents))
            for customer, part, what, cents in self.not_stated
        ]
        if rest:
            lines += ["", "We also hold these, which the statement does not give:", *columns(rest)]
        return printable(lines)

    def __str__(self) -> str:
        return "\n".join([self.text().rstrip(), *(f"warning: {it}" for it in self.warnings)])

    def __repr__(self) -> str:
        return f"<Reconciliation: {len(self._differences):,} of {self._rows:,} rows differ>"


def _detail(row: Stated) -> str:
    at = row.at and f"at {row.at.astimezone(NEW_YORK):%Y-%m-%d %H:%M}"
    return " ".join(str(it) for it in (row.day, row.position, at) if it)
