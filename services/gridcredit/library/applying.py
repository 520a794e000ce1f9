"""The one place where events from files, or from a program, go into a ledger."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from gridcredit.events import Event
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.ledger.totals import Report
from gridcredit.library.reading import EventReader
from gridcredit.tariff.rules import RuleBook


@dataclass(frozen=True)
class Applied:
    """A ledger, and how many entries it lacks."""

    ledger: Ledger
    rejected: int
    late: int

    def report(self) -> Report:
        """Reprice, and return every customer's figures."""
        return Report(self.ledger.totals(), self.rejected, self.late)

    @property
    def doubts(self) -> list[str]:
        """Why an answer from this ledger may be wrong."""
        text = f"lines of the event files that were rejected, and are left out: {self.rejected}"
        return [text] if self.rejected else []


def apply_events(
    events: EventReader,
    rules: RuleBook,
    customers: Collection[str] = (),
    each: Callable[[Event], object] | None = None,
) -> Applied:
    """Apply events in their order, and hand those that came in time to `each`.

    Naming `customers` saves memory, and leaves the figures of all others wrong.
    """
    ledger, late = Ledger(rules), 0
    for event, _ in events:
        if customers and not bears_on(event, customers):
            continue
        try:
            ledger.apply(event)
        except LateEvent as error:
            late += 1
            events.note("late", str(error))
        else:
            if each:
                each(event)
    return Applied(ledger, events.rejected, late)


def bears_on(event: Event, customers: Collection[str]) -> bool:
    """Tell whether an event is the market's, or of one of these customers."""
    customer = event.__dict__.get("customer")
    return customer is None or customer in customers
