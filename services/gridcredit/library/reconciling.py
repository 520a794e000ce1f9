"""The ISO's figures against ours: where they are found, and the answer in dollars."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial

from typing_extensions import TypedDict

from gridcredit.errors import InputError
from gridcredit.events.figures import Dollars
from gridcredit.explain.reconciliation import Difference, Stated, Unstated, compare, of_a_stranger
from gridcredit.files.safe_csv import Field
from gridcredit.files.terminal import columns, printable
from gridcredit.ledger import Ledger
from gridcredit.tariff.calendar import NEW_YORK, local_day, local_text
from gridcredit.tariff.money import format_cents, to_dollars

_dollars = partial(format_cents, grouped=True)


class CauseJson(TypedDict):
    """`kind` is missing_fact, rate, stage, rule_set or rounding. If `exact`, it gives theirs."""

    kind: str
    text: str
    exact: bool


class DifferenceJson(TypedDict):
    """A row that differs. `difference` is theirs less ours."""

    customer: str
    component: str
    day: str | None
    position: str | None
    at: str | None
    ours: Dollars
    theirs: Dollars
    difference: Dollars
    place: str
    causes: list[CauseJson]


class UnstatedJson(TypedDict):
    """An amount of ours that no row covers: a component, or in `what` a day or position of one."""

    customer: str
    component: str
    what: str | None
    ours: Dollars


class ReconciliationJson(TypedDict):
    """The greatest difference comes first."""

    rows: int
    differences: list[DifferenceJson]
    not_stated: list[UnstatedJson]
    warnings: list[str]


class Reconciliation:
    """The rows that differ, the greatest first. Prints as `gridcredit reconcile` does."""

    def __init__(self, rows: Sequence[Stated], now: datetime | None = None) -> None:
        """It is whole once each of `groups` has been given to `add` or `add_stranger`."""
        today = local_day(now or datetime.now(UTC))
        self.groups: dict[tuple[str, datetime | None], list[Stated]] = defaultdict(list)
        for row in rows:
            if row.at and local_day(row.at) > today:
                raise InputError(f"{row.place}: its time, {local_text(row.at)}, has not come")
            self.groups[row.customer, row.at].append(row)
        self.not_stated: list[Unstated] = []
        self.warnings: list[str] = []
        """Why our figures may be wrong."""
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
        return sorted(self._differences, key=lambda it: -abs(it.row.cents - it.ours))

    def to_json(self) -> ReconciliationJson:
        """Return what `reconcile --json` prints."""
        return {
            "rows": self._rows,
            "differences": [_difference_json(each) for each in self.differences],
            "not_stated": [
                {"customer": name, "component": part, "what": what, "ours": format_cents(ours)}
                for name, part, what, ours in self.not_stated
            ],
            "warnings": self.warnings,
        }

    def rows(self) -> Iterator[Sequence[Field]]:
        """Yield a header, a row for each difference, and one for each amount that is not stated."""
        yield "customer", "component", "detail", "ours", "theirs", "difference", "likely_causes"
        for row, ours, causes in self.differences:
            amounts = map(to_dollars, (ours, row.cents, row.cents - ours))
            yield (
                row.customer,
                row.component,
                _detail(row),
                *amounts,
                ". ".join(it.text for it in causes),
            )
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
            lines += [
                line,
                *(f"  {it.kind.replace('_', ' ')}: {it.text}" for it in difference.causes),
            ]
        if rest := [
            (f"  {n}: {part} {what or ''}", _dollars(c)) for n, part, what, c in self.not_stated
        ]:
            lines += ["", "We also hold these, which the statement does not give:", *columns(rest)]
        return printable(lines)

    def __str__(self) -> str:
        return "\n".join([self.text().rstrip(), *(f"warning: {it}" for it in self.warnings)])

    def __repr__(self) -> str:
        return f"<Reconciliation: {len(self._differences):,} of {self._rows:,} rows differ>"


def _detail(row: Stated) -> str:
    at = row.at and f"at {row.at.astimezone(NEW_YORK):%Y-%m-%d %H:%M}"
    return " ".join(str(it) for it in (row.day, row.position, at) if it)


def _difference_json(difference: Difference) -> DifferenceJson:
    row, ours, causes = difference
    return {
        "customer": row.customer,
        "component": row.component,
        "day": row.day.isoformat() if row.day else None,
        "position": row.position,
        "at": local_text(row.at) if row.at else None,
        "ours": format_cents(ours),
        "theirs": format_cents(row.cents),
        "difference": format_cents(row.cents - ours),
        "place": row.place,
        "causes": [{"kind": it.kind, "text": it.text, "exact": it.exact} for it in causes],
    }
