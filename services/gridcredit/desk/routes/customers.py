"""Who needs how much, now and before."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response

from gridcredit.desk import exports
from gridcredit.desk.access import OneCustomer, SomeCustomers, TheUser
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.figures import Customer, Customers, Detail, History, Past, Summary
from gridcredit.desk.routes.periods import End, Start, period
from gridcredit.events.figures import cents_of
from gridcredit.events.names import Name
from gridcredit.ledger import Totals, UnknownCustomer
from gridcredit.ledger.totals import COUNTS
from gridcredit.store.queries._board import (
    Board,
    active_alerts,
    matching,
    read_board,
    read_progress,
)
from gridcredit.store.queries._streams import read_samples
from gridcredit.tariff.money import format_cents
from gridcredit.watch._health import combined
from gridcredit.watch.alerts._levels import utilisation

router = APIRouter(tags=["customers"])


@router.get("/customers", response_model=Customers, responses=also_as("csv"))
async def customers(
    desk: TheDesk,
    customer: SomeCustomers,
    search: Annotated[
        str, Query(description="Part of a name or a legal name. Case and accents do not count.")
    ] = "",
    only: Literal["short", "flagged"] | None = None,
    limit: Annotated[int | None, Query(ge=0)] = None,
    format: TableFormat = "json",
) -> Customers | Response:
    """Customers ranked by utilisation, those who are short first."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Customers | Response:
        board = await read_board(lane.database, customer)
        names = matching(board, search)
        if only:
            passes = _is_short if only == "short" else _is_flagged
            names = [name for name in names if passes(board.totals[name])]
        names.sort(key=lambda name: (_rank(board.totals[name]), name))
        found = [Customer.of(n, board.totals[n], board.standings.get(n)) for n in names[:limit]]
        if format == "csv":
            return table(exports.customers(found), "customers", customer, freshness)
        summary = _summary(board)
        if customer is None:
            partitions = await read_progress(lane.database)
            waiting = combined(its.signals for its in partitions if its).uncounted
            summary.dead_letters = sum(its.rejected + its.late for its in partitions if its)
            summary.held = waiting["held"].count if "held" in waiting else 0
            summary.uncounted = sum(each.count for each in waiting.values())
        return Customers(freshness=freshness, summary=summary, matching=len(names), customers=found)

    return await desk.lists.run(answer)


@router.get("/customer")
async def detail(desk: TheDesk, customer: OneCustomer) -> Detail:
    """One customer's figures, latest call and active alerts."""
    freshness = await read_freshness(desk, customer)
    board = await read_board(desk.database, customer)
    if customer not in board.totals:
        raise UnknownCustomer(customer)
    standing = board.standings.get(customer)
    return Detail(
        freshness=freshness,
        call=standing.call if standing else None,
        covered=standing.covered if standing else None,
        active_alerts=active_alerts(board, customer),
        **dict(Customer.of(customer, board.totals[customer], standing)),
    )


@router.get("/customers/{name:path}")
async def detail_by_path(desk: TheDesk, user: TheUser, name: Annotated[Name, Path()]) -> Detail:
    """The same as `/api/customer`, for a name that can stand in a path."""
    return await detail(desk, user.one(name))


@router.get("/history", response_model=History, responses=also_as("csv"))
async def history(
    desk: TheDesk,
    customer: OneCustomer,
    start: Start = None,
    end: End = None,
    points: Annotated[int, Query(ge=10, le=10_000, description="The most to return.")] = 600,
    format: TableFormat = "json",
) -> History | Response:
    """Requirement and credit support as the monitor recorded them. Thinning keeps the peaks."""
    first, last = period(start, end)
    freshness = (await detail(desk, customer)).freshness
    since = max(round(first.timestamp() * 1000), 0) if first else 0
    until = max(round(last.timestamp() * 1000), 0) if last else 1 << 62

    async def answer(lane: JobThread) -> History | Response:
        samples, count = await read_samples(lane.database, customer, since, until, points)
        found = [Past.of(sample) for sample in samples]
        if format == "csv":
            return table(exports.history(found), "history", customer, freshness)
        return History(freshness=freshness, customer=customer, recorded=count, points=found)

    return await desk.lists.run(answer)


def _is_short(totals: Totals) -> bool:
    return totals.shortfall > 0


def _is_flagged(totals: Totals) -> bool:
    return any(getattr(totals, gap) for gap in COUNTS)


def _rank(totals: Totals) -> tuple[bool, bool, float, int]:
    share = utilisation(totals)
    return not totals.shortfall, share is not None, -float(share or 0), -totals.shortfall


def _summary(board: Board) -> Summary:
    everyone, standings = board.totals.values(), board.standings.values()
    calls = [standing.open_call for standing in standings if standing.open_call]
    return Summary(
        customers=len(everyone),
        customers_short=sum(map(_is_short, everyone)),
        customers_flagged=sum(map(_is_flagged, everyone)),
        requirement=format_cents(sum(its.requirement for its in everyone)),
        credit_support=format_cents(sum(its.unsecured + its.collateral for its in everyone)),
        shortfall=format_cents(sum(its.shortfall for its in everyone)),
        open_calls=len(calls),
        overdue_calls=sum(call.status == "overdue" for call in calls),
        called=format_cents(sum(cents_of(call.amount) for call in calls)),
        active_alerts=sum(len(standing.alerts) for standing in standings),
        dead_letters=None,
    )
