"""The questions that a stored book answers, for the commands and the desk alike."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime

from gridcredit import whatif
from gridcredit.audit.book import read_book_at
from gridcredit.audit.statements import Statement, read_statements
from gridcredit.ledger import Totals
from gridcredit.library._stored_log import StoredLog
from gridcredit.library.checking import CheckResult
from gridcredit.library.explaining import ExplainResult, Question
from gridcredit.library.looking_ahead import OutlookResult
from gridcredit.library.reconciling import Reconciliation
from gridcredit.library.reconciling_stored import reconcile_stored
from gridcredit.library.stressing import StressResult
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._board import read_board
from gridcredit.store.queries._ledgers import Ledgers, View
from gridcredit.store.queries._past import read_history, read_past_day
from gridcredit.store.queries._status import read_status
from gridcredit.tariff.rules import RuleBook
from gridcredit.whatif._changes import Sent


class StoredBook:
    """It only reads. Keep it between questions, and it reads only what is new.

    A caller that has judged how fresh the figures are gives its `doubts`, and they stand in for
    the book's own warnings of delays and missing partitions. With a `log` it answers for times that
    Redis has dropped. The rules of a `what_if` take the place of the book's.
    """

    def __init__(
        self, database: Database, log: StoredLog | None = None, what_if: RuleBook | None = None
    ) -> None:
        self.database = database
        self.ledgers = Ledgers(database, what_if=what_if)
        self.ledgers_without_days = Ledgers(database, with_days=False, what_if=what_if)
        self._read_log = log.entries if log else None
        self._what_if = what_if

    async def check(
        self,
        customer: str,
        bids: Sequence[object],
        doubts: Sequence[str] | None = None,
        *,
        now: float | None = None,
    ) -> CheckResult:
        """Say whether bids would fit a customer's credit, if they were sent `now`."""
        sent = [Sent(datetime.fromtimestamp(now or time.time(), UTC), in_service=True)] * len(bids)
        async with self.ledgers.view(customer) as view:
            warnings = [*(doubts or ()), *_warnings_of(view, doubts)]
            return CheckResult(whatif.check(view.ledger, customer, bids, warnings, sent=sent))

    async def explain(
        self,
        customer: str,
        question: Question,
        recorded: bool,
        doubts: Sequence[str] | None = None,
        now: datetime | None = None,
    ) -> ExplainResult:
        """Explain a requirement or its change. `recorded` goes by when events were recorded."""
        if question.since:
            history = await read_history(
                self.database,
                customer,
                question.since,
                recorded=recorded,
                until=question.at or question.end,
                read_log=self._read_log,
            )
            history = replace(history, warnings=[*(doubts or ()), *history.warnings])
            return question.of_history(history._under(self._what_if), now)
        async with self.ledgers.view(customer) as view:
            warnings = [*(doubts or ()), *_warnings_of(view, doubts)]
            return question.of_ledger(view.ledger, customer, view.as_of, warnings)

    async def at(
        self, at: datetime, customer: str | None, recorded: bool
    ) -> tuple[dict[str, Totals], list[str]]:
        """Return the figures of a past time, of one customer or of all, and any warnings."""
        return await read_book_at(
            self.database,
            at,
            customer,
            recorded=recorded,
            read_log=self._read_log,
            what_if=self._what_if,
        )

    async def statements(self, days: Sequence[date], customer: str | None) -> list[Statement]:
        """Return the closing statements of some days, the latest first."""
        return await read_statements(self.database, days, customer, read_log=self._read_log)

    async def reconcile(self, found: Reconciliation) -> None:
        """Compare each group of a statement's rows with our figures."""
        await reconcile_stored(found, self.database, self.ledgers, self._read_log)

    async def outlook(
        self,
        customers: Sequence[str],
        days: int,
        today: date,
        doubts: Sequence[str] | None = None,
    ) -> OutlookResult:
        """Show who will be short, of `customers` or else of all."""
        names, faults = await self._covered(customers, doubts)
        found = []
        for name in names:
            async with self.ledgers_without_days.view(name, whole=False) as view:
                warnings = _warnings_of(view, doubts)
                found.append(whatif.outlook(view.ledger, name, days, today, warnings))
        return OutlookResult(found, days, today, faults)

    async def stress(
        self,
        customers: Sequence[str],
        scenario: whatif.Scenario | date,
        doubts: Sequence[str] | None = None,
    ) -> StressResult:
        """Show who would be short under a scenario, or at the spreads of a stored day."""
        names, faults = await self._covered(customers, doubts)
        if isinstance(scenario, date):
            scenario = await read_past_day(self.database, scenario)
        run = whatif.StressRun(scenario, faults)
        for name in names:
            async with self.ledgers.view(name, whole=False) as view:
                run.add(view.ledger, name, _warnings_of(view, doubts))
        return StressResult(run)

    async def _covered(
        self, customers: Sequence[str], doubts: Sequence[str] | None
    ) -> tuple[Iterable[str], Sequence[str]]:
        """Return the customers that an answer covers, and the warnings on it as a whole."""
        if doubts is not None:
            return customers or (await read_board(self.database)).totals, doubts
        status = await read_status(self.database)
        return dict.fromkeys(customers or status.report.customers), status.faults()


def _warnings_of(view: View, doubts: Sequence[str] | None) -> tuple[str, ...]:
    if doubts is None:
        return *view.warnings, *view.delays(time.time())
    return view.warnings
