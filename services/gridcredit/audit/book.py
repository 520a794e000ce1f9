"""Every customer's figures as of a past time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from gridcredit.bus import owned_by
from gridcredit.explain.history import HistoryDeleted, books_at
from gridcredit.files.safe_csv import Field
from gridcredit.ledger import Totals
from gridcredit.ledger.shares import binding_limit
from gridcredit.ledger.totals import COUNTS
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._board import partitions_for
from gridcredit.store.queries._past import ReadLog, read_partition_past
from gridcredit.store.queries._status import NO_STATE
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import to_dollars
from gridcredit.tariff.requirement import COMPONENTS
from gridcredit.tariff.rules import RuleBook

_AMOUNTS = (
    *("requirement", "operating_requirement", "bidding_requirement", "secured_requirement"),
    *("unsecured", "collateral", "shortfall", "returnable"),
)
FIGURE_COLUMNS = (*_AMOUNTS, "binding", *COUNTS, *COMPONENTS)


def figure_cells(totals: Totals) -> list[Field]:
    """Return what goes under `FIGURE_COLUMNS`."""
    return [
        *(None if it in totals.absent else to_dollars(getattr(totals, it)) for it in _AMOUNTS),
        binding_limit(totals).name,
        *(getattr(totals, name) for name in COUNTS),
        *(to_dollars(totals.components[name]) for name in COMPONENTS),
    ]


def book_rows(book: Mapping[str, Totals], at: datetime) -> Iterator[Sequence[Field]]:
    """Yield a header, and a row for each customer."""
    yield "at", "customer", *FIGURE_COLUMNS
    for name in sorted(book):
        yield local_text(at), name, *figure_cells(book[name])


async def read_book_at(
    database: Database,
    at: datetime,
    customer: str | None = None,
    *,
    recorded: bool = False,
    read_log: ReadLog | None = None,
    what_if: RuleBook | None = None,
) -> tuple[dict[str, Totals], list[str]]:
    """Return the figures and any warnings, by the book's rules or by those of a `what_if`.

    Without `read_log`, it raises `HistoryDeleted` if Redis has dropped a day that it needs.
    """
    book: dict[str, Totals] = {}
    warnings = [] if await database.partitions() else [NO_STATE]
    for partition in await partitions_for(database, customer):
        past = await read_partition_past(
            database, partition, at, customer, recorded=recorded, until=at, read_log=read_log
        )
        if past.whole_from and at < past.whole_from:
            raise HistoryDeleted(
                f"events that {local_text(at)} needs have been deleted for their age; ask for that "
                "day's closing statement, or work it out from event files"
            )
        owns = customer.__eq__ if customer else owned_by(partition, await database.partitions())
        book |= next(books_at([at], past.entries, what_if or past.rules, owns))
        warnings += past.warnings
    return book, list(dict.fromkeys(warnings))
