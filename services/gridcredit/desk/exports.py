"""The API's lists as rows for a spreadsheet, each with its header first."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from operator import attrgetter

from pydantic import BaseModel

from gridcredit.desk.models.figures import Customer, Past, Stress
from gridcredit.events.figures import AMOUNTS, COUNTS
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.files.safe_csv import Field
from gridcredit.office.register import Entry
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.requirement import COMPONENTS

Rows = Iterator[Sequence[Field]]


def customers(found: Iterable[Customer]) -> Rows:
    first = (
        "utilisation requirement credit_support headroom shortfall unsecured collateral "
        "secured_requirement bidding_requirement operating_requirement"
    )
    amounts = " ".join(dict.fromkeys([*first.split(), *AMOUNTS]))
    found = list(found)
    rows = _rows(found, "customer", amounts, " ".join(COUNTS), with_components=True)
    yield *next(rows), "binding", "binding_left"
    for row, its in zip(rows, found, strict=True):
        limit = its.binding
        yield *row, limit["name"] if limit else None, Decimal(limit["left"]) if limit else None


def history(found: Iterable[Past]) -> Rows:
    amounts = "requirement credit_support collateral shortfall bidding_requirement"
    return _rows(found, "time", amounts, with_components=True)


def calls(found: Iterable[CollateralCall]) -> Rows:
    """A cured revision's `amount` is 0, and its `previous_amount` is what was called for."""
    first, amounts = "id customer revision action status time", "amount secured_amount"
    last = (
        "issued due acknowledged_by acknowledged_at previous_amount cured_by confirmed_by change "
        "disputed_amount dispute_reason disputed_by original_due extension_reason extended_by"
    )
    return _rows(found, first, amounts, last)


def collateral(found: Iterable[Entry]) -> Rows:
    return _rows(found, "time instrument text", "amount", "reason by requested_by event")


def alerts(found: Iterable[Alert]) -> Rows:
    first = "id time customer kind state level severity"
    return _rows(found, first, "requirement credit_support shortfall", "summary")


def stress(found: Stress) -> Rows:
    figures = [
        f"{when}.{figure}"
        for figure in ("requirement", "headroom", "shortfall")
        for when in ("before", "after")
    ]
    counts = "exposed_count unstressed_count after.unpriced"
    rows = _rows(found.customers, "customer", " ".join(["change", *figures]), counts)
    yield *next(rows), "scenario", "warnings", "already_owed", "caused"
    for row, its in zip(rows, found.customers, strict=True):
        parts = (_cell(part, True) for part in (its.already_owed, its.caused))
        yield *row, found.scenario, "; ".join(found.warnings), *parts


def _rows(
    found: Iterable[BaseModel],
    first: str,
    amounts: str,
    last: str = "",
    *,
    with_components: bool = False,
) -> Rows:
    """The columns are fields, named with spaces between. Amounts go out as numbers."""
    names, numbers = f"{first} {amounts} {last}".split(), amounts.split()
    found, components = list(found), attrgetter("components")
    parts: list[str] = []
    if with_components:  # A later monitor may have more of them.
        parts = list(dict.fromkeys(chain(COMPONENTS, *map(components, found))))
    yield [name.replace(".", "_") for name in (*names, *parts)]
    for each in found:
        yield [
            *(
                _cell(attrgetter(name)(each), name in numbers or name.endswith("_amount"))
                for name in names
            ),
            *(Decimal(components(each).get(part, "0.00")) for part in parts),
        ]


def _cell(value: str | int | date | None, is_amount: bool) -> Field:
    if isinstance(value, date):
        return local_text(value) if isinstance(value, datetime) else value.isoformat()
    return Decimal(value) if is_amount and value is not None else value
