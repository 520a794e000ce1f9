"""The book that a command asks its question of: event files, or what the servers hold."""

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from gridcredit.audit.statements import Statement, rebuilt
from gridcredit.bus import Bus
from gridcredit.bus.opening import open_bus
from gridcredit.cli._what_if import announce_what_if, rules_asked, typed_rules
from gridcredit.cli.books import events_option
from gridcredit.cli.data import named_servers
from gridcredit.cli.options import rules_option
from gridcredit.cli.reading import _BookFiles, nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.explain.history import HistoryDeleted, books_at
from gridcredit.explain.reconciliation import Stated
from gridcredit.ledger import Totals, UnknownCustomer
from gridcredit.library._stored import StoredBook
from gridcredit.library._stored_log import StoredLog
from gridcredit.library._timeline import NotRecorded, Timeline
from gridcredit.library.applying import AppliedEvents, apply_events
from gridcredit.library.checking import CheckResult
from gridcredit.library.explaining import ExplainResult, Question
from gridcredit.library.looking_ahead import OutlookResult, present_day
from gridcredit.library.reconciling import Reconciliation
from gridcredit.library.replay import Replay
from gridcredit.library.stressing import StressResult
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import NO_STATE, read_status
from gridcredit.whatif import Scenario

_Command = Callable[..., None]
_Result = TypeVar("_Result")

recorded_option = click.option(
    "--recorded", is_flag=True, help="Go by when each event was recorded, not by its own time."
)


@dataclass(frozen=True)
class Book:
    """It answers from its `files` if it has any, and otherwise from Redis and the topics.

    Where no `customers` are named, a question covers all.
    """

    settings: Settings
    files: Sequence[Path]
    rule_files: Sequence[Path]

    def replay(self, customers: Sequence[str], past: bool = False) -> Replay:
        """Return a replay that answers only for `customers`, and of earlier times if `past`."""
        return Replay(*self._applied(customers, past))

    def check(self, customer: str, bids: Sequence[object]) -> CheckResult:
        if self.files:
            return self.replay([customer]).check(customer, bids)
        return self._ask(lambda it: it.check(customer, bids))

    def explain(self, customer: str, question: Question, recorded: bool) -> ExplainResult:
        if self.files:
            replay = self.replay([customer], past=bool(question.since))
            return replay.answer(customer, question, recorded)
        return self._ask(lambda it: it.explain(customer, question, recorded))

    def at(self, at: datetime, recorded: bool) -> tuple[dict[str, Totals], list[str]]:
        """Return every customer's figures as of a time, and any warnings."""
        if not self.files:
            return self._ask(lambda it: it.at(at, None, recorded))
        applied, timeline = self._applied((), past=True)
        [found] = books_at([at], timeline.entries(recorded), applied.ledger.market.given_rules)
        return found, applied.doubts

    def statements(
        self, days: Sequence[date], customer: str | None
    ) -> tuple[list[Statement], list[str]]:
        """Return the closing statements of some days, and any warnings."""
        if not self.files:
            if typed_rules():
                raise click.UsageError("--rules needs --events: a stored statement is not repriced")

            async def of_stored(stored: StoredBook) -> tuple[list[Statement], list[str]]:
                warnings = [] if await stored.database.partitions() else [NO_STATE]
                return await stored.statements(days, customer), warnings

            return self._ask(of_stored)
        applied, timeline = self._applied([customer] if customer else [], past=True)
        if customer and customer not in applied.ledger.books:
            raise UnknownCustomer(customer)
        found = rebuilt(days, timeline.entries(recorded=False), applied.ledger.market.given_rules)
        return [it for it in found if customer in (None, it.customer)], applied.doubts

    def outlook(self, customers: Sequence[str], days: int) -> OutlookResult:
        if self.files:
            return self.replay(customers).outlook(days, customers or None)
        today = present_day()
        return self._ask(lambda it: it.outlook(customers, days, today))

    def stress(self, customers: Sequence[str], scenario: Scenario | date) -> StressResult:
        if self.files:
            return self.replay(customers).stress_under(scenario, customers or None)
        return self._ask(lambda it: it.stress(customers, scenario))

    def reconcile(self, rows: Sequence[Stated]) -> Reconciliation:
        if self.files:
            return self.replay((), past=any(row.at for row in rows)).reconcile_rows(rows)

        async def of_stored(stored: StoredBook) -> Reconciliation:
            found, status = Reconciliation(rows), await read_status(stored.database)
            found.warnings += status.faults() + status.delays(time.time())
            await stored.reconcile(found)
            return found

        return self._ask(of_stored)

    def _applied(self, customers: Sequence[str], past: bool) -> tuple[AppliedEvents, Timeline]:
        reader = _BookFiles(self.files, customers)
        timeline = Timeline(reader)
        each = timeline.add if past else None
        return apply_events(reader, rules_asked(self.rule_files), customers, each), timeline

    def _ask(self, ask: Callable[[StoredBook], Awaitable[_Result]]) -> _Result:
        """Kafka is reached only if the question needs what Redis has dropped."""
        is_named = self.settings.data is not None or set(named_servers()) != {"redis"}

        def open_log() -> AbstractAsyncContextManager[Bus]:
            if not is_named:  # Beside a Redis that is named, the default Kafka would be a guess.
                raise HistoryDeleted(
                    "Redis no longer has that time as it was; give --kafka too, to read the log"
                )
            return open_bus(self.settings, create=False)

        log = StoredLog(open_log)
        what_if = announce_what_if(self.rule_files) if typed_rules() else None

        async def connected() -> _Result:
            async with open_database(self.settings) as database:
                return await ask(StoredBook(database, log, what_if))

        return asyncio.run(connected())


def book_options(*, kafka: bool = False, rules: bool = True) -> Callable[[_Command], _Command]:
    """Add the options that name a book, and hand them to a command as one argument, `book`."""

    def decorate(function: _Command) -> _Command:
        @server_options(kafka=kafka)
        @functools.wraps(function)
        def command(
            *,
            settings: Settings,
            files: Sequence[Path],
            rule_files: Sequence[Path] = (),
            **arguments: Any,
        ) -> None:
            try:
                function(book=Book(settings, files, rule_files), **arguments)
            except NotRecorded as error:
                raise click.UsageError(str(error)) from None

        return events_option(nyiso_options(rules_option(command) if rules else command))

    return decorate
