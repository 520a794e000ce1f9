"""What a new book still lacks before its figures mean anything."""

from datetime import date

from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.uploads import NextStep
from gridcredit.ledger import Ledger
from gridcredit.store.queries._board import read_board
from gridcredit.store.queries._past import read_market
from gridcredit.tariff.calendar import month_of

_SEARCHED = 10
"""Of the customers with unpriced positions, which may lack a TCC's price and not a rate."""


async def next_steps(lane: JobThread, today: date) -> list[NextStep]:
    totals, steps = (await read_board(lane.database)).totals, []
    unpriced = sorted(name for name, its in totals.items() if its.unpriced)
    if not totals:
        advice = (
            "Drop a spreadsheet of bids on this page. It shows what would change before anything "
            "is kept. To try it first on made-up files, write some with this command:"
        )
        title, command = "Add your positions", "gridcredit samples"
        steps.append(NextStep(kind="positions", title=title, advice=advice, command=command))
    for name in unpriced[:_SEARCHED]:
        async with lane.ledgers.view(name) as view:
            month = _month_without_rates(view.ledger, name)
        if month:
            steps.append(_rates(month, f"Without one, the requirement of {name} is too low."))
            break
    if not totals and not (await read_market(lane.database, None)).tables:
        steps.append(_rates(month_of(today), "No import, export or virtual bid has a rate yet."))
    if not any(its.unsecured or its.collateral for its in totals.values()):
        advice = (
            "Drop a table of each customer's unsecured credit and collateral. Until then, all "
            "that a customer needs is a shortfall. This command prints one to fill in:"
        )
        title, command = "Add credit support", "gridcredit template credit-support"
        steps.append(NextStep(kind="credit_support", title=title, advice=advice, command=command))
    return steps


def _month_without_rates(ledger: Ledger, customer: str) -> str | None:
    """Return the first month in which a position of the customer's lacks a rate."""
    for day, its in sorted(ledger.books[customer].days.items()):
        if any(gap.kind == "unpriced" for position in its.positions() for gap in position.gaps):
            return month_of(day)
    return None


def _rates(month: str, consequence: str) -> NextStep:
    advice = (
        f"{consequence} Make the table from NYISO's day-ahead and real-time price files and drop "
        "it on this page, or start the service with --feed to have each month's made for you."
    )
    command = f"gridcredit rates PRICE_FILES --month {month} > rates.jsonl"
    title = f"Add a table of rates for {month}"
    return NextStep(kind="rates", title=title, advice=advice, command=command)
