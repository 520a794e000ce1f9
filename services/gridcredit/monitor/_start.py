"""What comes before a monitor's first step."""

import time
from dataclasses import replace

from gridcredit.bus import Bus
from gridcredit.monitor.options import MonitorOptions
from gridcredit.office._office import Office
from gridcredit.office._rules import rules_at_start
from gridcredit.store.connecting._connection import Database


async def with_the_books_rules(
    bus: Bus, database: Database, options: MonitorOptions, *, may_replace: bool = True
) -> MonitorOptions:
    """Bring the log's rules up to date, and return the options to work by.

    A partition calls nobody until it has read what its topics held at its claim, so this comes
    first.
    """

    async def the_bus() -> Bus:
        return bus

    await database.refuse_if_barred()
    office = Office(database, the_bus, time.time)
    return replace(
        options, rules=await rules_at_start(office, options.rules, may_replace=may_replace)
    )
