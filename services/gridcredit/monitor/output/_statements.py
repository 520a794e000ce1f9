"""The first batch of a day also writes the closing statement of the day before."""

from collections.abc import Mapping
from datetime import date

from gridcredit.ledger import Totals
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import Progress, compact_json, instant
from gridcredit.store.logs._snapshot import Snapshot
from gridcredit.store.queries._statements import Closed, write_statement
from gridcredit.tariff.calendar import local_day

_MS_PER_HOUR = 3_600_000


class Statements:
    """A statement holds what the day's last commit held, whichever monitor made that."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._stored: Mapping[str, str] | None = snapshot.totals
        self._last = _state_of(snapshot.progress)

    def close_day(self, batch: Batch, totals: Mapping[str, Totals], recorded: int) -> None:
        """Call it before the batch changes `totals`."""
        then, lag, rules = self._last
        if then // _MS_PER_HOUR == recorded // _MS_PER_HOUR:
            return
        if then and (day := _day_of(then)) < _day_of(recorded):
            entries = self._stored or {n: compact_json(it.to_json()) for n, it in totals.items()}
            write_statement(batch, day, Closed(recorded=then, lag=lag, rules=rules), entries)

    def note(self, progress: Progress) -> None:
        """Call it once the batch is made."""
        self._stored, self._last = None, _state_of(progress)


def _state_of(progress: Progress) -> tuple[int, int | None, str]:
    return progress.recorded, progress.lag, progress.rules


def _day_of(milliseconds: int) -> date:
    return local_day(instant(milliseconds))
