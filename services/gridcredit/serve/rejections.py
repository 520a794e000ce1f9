"""Tell of a bad file that has no sender to answer, by way of the monitor's dead letters.

It then raises an alert, fails `status --check`, and stands until somebody dismisses it.
"""

import json

from gridcredit.bus import Bus, Outgoing
from gridcredit.desk.uploads.outcome import Outcome
from gridcredit.events.parse import REJECTED_FILE

_LONGEST_CAUSE = 500


def fault_of(outcome: Outcome) -> str | None:
    """Say what of a file may be missing from the figures."""
    if outcome.rejected:
        count, first = len(outcome.rejected), outcome.rejected[0]
        more = f" (and {count - 1:,} more)" if count > 1 else ""
        return f"{first.place}: {first.cause}{more}"
    if outcome.is_doubtful_repeat():
        return outcome.summary()
    if outcome.accepted or outcome.skipped or outcome.repeat_of:
        return None
    return f"{outcome.name}: holds no event"


async def report_fault(bus: Bus, fault: str, file: str) -> None:
    """Return once the monitor is sure to hear of it. `file` is where to look."""
    fields = {"type": REJECTED_FILE, "cause": f"{fault[:_LONGEST_CAUSE]}; see {file}"}
    await bus.send([Outgoing("customers", None, json.dumps(fields).encode(), 0)])
