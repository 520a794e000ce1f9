"""The book that a command asks its question of: event files, or what the servers hold."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import click

from gridcredit.cli._what_if import rules_asked
from gridcredit.cli.books import ask_redis, events_option
from gridcredit.cli.options import rules_option
from gridcredit.cli.reading import EventFiles, nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.events import Event
from gridcredit.explain.reconciliation import Stated
from gridcredit.library._stored import StoredBook
from gridcredit.library.applying import AppliedEvents, apply_events
from gridcredit.library.checking import CheckResult
from gridcredit.library.explaining import ExplainResult, Question
from gridcredit.library.looking_ahead import OutlookResult, present_day
from gridcredit.library.reconciling import Reconciliation
from gridcredit.library.reconciling_stored import reconcile_stored
from gridcredit.library.replay import Replay
from gridcredit.library.stressing import StressResult
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._status import read_status
from gridcredit.whatif import Scenario

_Command = Callable[..., None]

recorded_option = click.option(
    "--recorded", is_flag=True, help="Go by when the monitor recorded each event."
)
RECORDED_NEEDS_REDIS = "--recorded needs Redis: files do not say when events were recorded"


@dataclass(frozen=True)
class Book:
    """It answers from its `files` if it has any, and otherwise from Redis.

    Where no `customers` are named, a question covers all.
    """

    settings: Settings
    files: Sequence[Path]
    rule_files: Sequence[Path]

    def applied(
        self, customers: Sequence[str], each: Callable[[Event], object] | None
    ) -> AppliedEvents:
        """Apply the files' events of the market and of `customers`, and hand each to `each`."""
        return apply_events(EventFiles(self.files), rules_asked(self.rule_files), customers, each)

    def replay(self, customers: Sequence[str], past: bool = False) -> Replay:
        """Return a replay that answers only for `customers`, and of earlier times if `past`."""
        kept: list[Event] = []
        return Replay(self.applied(customers, kept.append if past else None), kept)

    def check(self, customer: str, bids: Sequence[object]) -> CheckResult:
        if self.files:
            return self.replay([customer]).check(customer, bids)
        return ask_redis(self.settings, lambda it: StoredBook(it).check(customer, bids))

    def explain(self, customer: str, question: Question, recorded: bool) -> ExplainResult:
        if self.files:
            return self.replay([customer], past=bool(question.since)).answer(customer, question)
        return ask_redis(
            self.settings, lambda it: StoredBook(it).explain(customer, question, recorded)
        )

    def outlook(self, customers: Sequence[str], days: int) -> OutlookResult:
        if self.files:
            return self.replay(customers).outlook(days, customers or None)
        today = present_day()
        return ask_redis(self.settings, lambda it: StoredBook(it).outlook(customers, days, today))

    def stress(self, customers: Sequence[str], scenario: Scenario | date) -> StressResult:
        if self.files:
            return self.replay(customers).stress_under(scenario, customers or None)
        return ask_redis(self.settings, lambda it: StoredBook(it).stress(customers, scenario))

    def reconcile(self, rows: Sequence[Stated]) -> Reconciliation:
        if self.files:
            return self.replay((), past=any(row.at for row in rows)).reconcile_rows(rows)

        async def of_redis(database: Database) -> Reconciliation:
            found, status = Reconciliation(rows), await read_status(database)
            found.warnings += status.faults() + status.delays(time.time())
            await reconcile_stored(found, database, Ledgers(database))
            return found

        return ask_redis(self.settings, of_redis)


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
            function(book=Book(settings, files, rule_files), **arguments)

        return events_option(nyiso_options(rules_option(command) if rules else command))

    return decorate
