"""`gridcredit.replay`, and the questions that its result answers."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridcredit.events import Event
from gridcredit.explain import History, Selection
from gridcredit.explain.history import books_at, refuse_future
from gridcredit.explain.reconciliation import Stated
from gridcredit.files.terminal import columns, printable
from gridcredit.files.text import read_bytes
from gridcredit.ledger.totals import COUNTS
from gridcredit.library._timeline import Timeline
from gridcredit.library.applying import AppliedEvents, apply_events
from gridcredit.library.arguments import (
    BusTable,
    Moment,
    Paths,
    RuleSource,
    _what_if,
    customer_of,
    day_of,
    entries_in,
    moment_of,
    names_in,
    options_of,
    paths_in,
)
from gridcredit.library.checking import CheckResult, proposals
from gridcredit.library.explaining import ExplainResult, Question
from gridcredit.library.iso_statement import read_statement
from gridcredit.library.looking_ahead import OutlookResult, present_day
from gridcredit.library.notices import Notice, readers_heard, warn_of
from gridcredit.library.reading import EventReader
from gridcredit.library.reconciling import Reconciliation
from gridcredit.library.stressing import StressResult, scenario_of
from gridcredit.runtime.collector import collector_paused
from gridcredit.tariff.money import format_cents
from gridcredit.whatif import PastDay, Scenario, StressRun, check
from gridcredit.whatif.projection import USUAL_DAYS, outlooks

if TYPE_CHECKING:
    import polars as pl

_NOTICES_IN_A_WARNING = 5


def replay(
    *paths_or_events: object, rules: RuleSource = None, buses: BusTable = None, final: bool = False
) -> "Replay":
    """Price events with no server: paths, JSON text, dicts, models, dataframes or lists of them.

    A path may be the folder of a book, which is read as its export. `rules` is a rule file to lay
    over the shipped rules, several, or a `RuleBook`. An event that is rejected or late is left out,
    listed on the result, and named in a `GridcreditWarning`.
    `buses` and `final` are for NYISO's own files, as in `gridcredit convert`.
    """
    notices: list[Notice] = []
    with readers_heard(notices.append), collector_paused():
        entries = entries_in(paths_or_events, options=options_of(buses, final))
        reader = EventReader(entries, notices.append)
        timeline = Timeline(reader)
        applied = apply_events(reader, _what_if(rules), each=timeline.add)
    heading = f"{applied.rejected:,} rejected, {applied.late:,} set aside as late; see `notices`:"
    warn_of(notices, heading, _NOTICES_IN_A_WARNING)
    return Replay(applied, timeline, notices)


class Replay:
    """Every customer's figures after some events. No question changes them."""

    def __init__(
        self,
        applied: AppliedEvents,
        events: Sequence[Event] | Timeline,
        notices: Sequence[Notice] = (),
    ) -> None:
        self._applied = applied
        self._ledger = applied.ledger
        self._timeline = events if isinstance(events, Timeline) else Timeline.of(events)
        self.notices = tuple(notices)
        """All that was said of the input, in its order."""

    @property
    def rejected(self) -> list[Notice]:
        """The entries that are not valid events."""
        return [notice for notice in self.notices if notice.kind == "rejected"]

    @property
    def late(self) -> list[Notice]:
        """The events that came after their day was closed."""
        return [notice for notice in self.notices if notice.kind == "late"]

    def report(self, at: Moment | None = None, *, recorded: bool = False) -> dict[str, Any]:
        """Return what `gridcredit replay --json` prints, or the same as of a past time."""
        report = self._applied.report()
        if moment := moment_of(at):
            refuse_future(moment, datetime.now(UTC))
            entries = self._timeline.entries(recorded)
            [book] = books_at([moment], entries, self._ledger.market.given_rules)
            report = replace(report, customers=book)
        return report.to_json()

    def customers(self) -> "pl.DataFrame":
        """Return a row for each customer, with the report's figures in decimal dollars."""
        from gridcredit.library.frames import customers_frame

        return customers_frame(self._ledger)

    def positions(self, customers: str | Iterable[str] | None = None) -> "pl.DataFrame":
        """Return a row for each open position. A customer's amounts add up to its requirement."""
        from gridcredit.library.frames import positions_frame

        return positions_frame(self._ledger, sorted(self._chosen(customers)))

    def explain(
        self,
        customer: str,
        *,
        at: Moment | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        components: str | Iterable[str] = (),
        day: Moment | None = None,
        gaps: bool = False,
        top: int | None = None,
        recorded: bool = False,
    ) -> ExplainResult:
        """Explain a requirement, now or `at` a time, or its change from `start` to `end`.

        With `recorded`, a folder or an export goes by its append times. The other arguments choose
        what is listed. The rest is summed, so it all adds up.
        """
        selection = Selection(names_in(components), day_of(day), top, gaps)
        question = Question(moment_of(start), moment_of(end), moment_of(at), selection)
        return self.answer(customer_of(customer), question, recorded)

    def answer(self, customer: str, question: Question, recorded: bool = False) -> ExplainResult:
        """As `explain`, for arguments that are read already."""
        if not question.since:
            return question.of_ledger(self._ledger, customer, None, self._applied.doubts)
        return question.of_history(self._history(customer, recorded))

    def _history(self, customer: str, recorded: bool = False) -> History:
        self._ledger.priced(customer)  # Refuses a customer that no event names.
        entries = self._timeline.entries(recorded, customer)
        return History(
            customer,
            self._ledger.market.given_rules,
            entries,
            recorded,
            warnings=self._applied.doubts,
        )

    def check(self, customer: str, *bids: object, buses: BusTable = None) -> CheckResult:
        """Say whether bids would fit a customer's credit.

        They are given as to `replay`, and need no `type`, `customer`, `id` or `time`.
        """
        notices: list[Notice] = []
        with readers_heard(notices.append):
            batch = proposals(
                entries_in(bids, customer_of(customer), options_of(buses)), customer, "the batch"
            )
        warn_of(notices, "The bids were read with warnings:")
        return CheckResult(check(self._ledger, customer, batch, self._applied.doubts))

    def stress(
        self,
        *shocks: object,
        day: Moment | None = None,
        prices: Paths = (),
        customers: str | Iterable[str] | None = None,
    ) -> StressResult:
        """Show who would be short under shocks such as `200`, `"-50%"` and `{"J": 300}`.

        Or use the spreads of a past `day`, from its events or from NYISO's files in `prices`.
        """
        said: list[object] = []
        with readers_heard(said.append):
            scenario = scenario_of(shocks, day_of(day), paths_in(prices), said.extend)
        result = self.stress_under(scenario, self._chosen(customers))
        warn_of([*said, *result.warnings], "The stress test comes with warnings:")
        return result

    def stress_under(
        self, scenario: Scenario | date, customers: Iterable[str] | None = None
    ) -> StressResult:
        """As `stress`, for a scenario that is built already. It gives no Python warning."""
        if isinstance(scenario, date):
            scenario = PastDay.of(scenario, self._ledger.market)
        run = StressRun(scenario, self._applied.doubts)
        for customer in self._chosen(customers):
            run.add(self._ledger, customer)
        return StressResult(run)

    def outlook(
        self, days: int = USUAL_DAYS, customers: str | Iterable[str] | None = None
    ) -> OutlookResult:
        """Show who will be short in the `days` after the `clock`'s day, or else after today."""
        today = present_day()
        found = outlooks(self._ledger, self._chosen(customers), days, today)
        return OutlookResult(found, days, self._ledger.market.today or today, self._applied.doubts)

    def reconcile(self, statement: str | PathLike[str], at: Moment | None = None) -> Reconciliation:
        """Compare a table of the ISO's figures with ours, as they are now or were `at` a time."""
        notices: list[Notice] = []
        with readers_heard(notices.append):
            rows = read_statement(read_bytes(Path(statement)), str(statement), moment_of(at))
        warn_of(notices, "The statement was read with warnings:")
        return self.reconcile_rows(rows)

    def reconcile_rows(self, rows: Sequence[Stated]) -> Reconciliation:
        """As `reconcile`, for rows that are read already."""
        found = Reconciliation(rows)
        self._ledger.reprice()
        for (customer, at), its in found.groups.items():
            if customer in self._ledger.books:
                ledger = self._history(customer).ledger_at(at) if at else self._ledger
                found.add(its, ledger, self._applied.doubts)
            else:
                found.add_stranger(its, list(self._ledger.books))
        return found

    def _chosen(self, customers: str | Iterable[str] | None) -> list[str]:
        return list(self._ledger.books if customers is None else dict.fromkeys(names_in(customers)))

    def __str__(self) -> str:
        rows: list[tuple[str, ...]] = [("Customer", "Requirement", "Support", "Shortfall", "Gaps")]
        for name, it in sorted(self._ledger.totals().items()):
            amounts = it.requirement, it.unsecured + it.collateral, it.shortfall
            gaps = [f"{getattr(it, gap)} {gap}" for gap in COUNTS if getattr(it, gap)]
            if it.cts_reserve:
                gaps.append(f"CTS reserve of {format_cents(it.cts_reserve, grouped=True)}")
            dollars = (format_cents(cents, grouped=True) for cents in amounts)
            rows.append((name, *dollars, ", ".join(gaps)))
        return printable([*columns(rows), f"Dollars. {self._left_out()}."]).rstrip()

    def __repr__(self) -> str:
        totals = self._ledger.totals().values()
        customers = "1 customer" if len(totals) == 1 else f"{len(totals):,} customers"
        short = sum(bool(it.shortfall) for it in totals)
        with_gaps = sum(any(getattr(it, gap) for gap in COUNTS) for it in totals)
        standing = f"{short:,} short, {with_gaps:,} with gaps"
        return f"<Replay of {customers}: {standing}; {self._left_out()}>"

    def _left_out(self) -> str:
        return f"{self._applied.rejected:,} rejected, {self._applied.late:,} set aside as late"
