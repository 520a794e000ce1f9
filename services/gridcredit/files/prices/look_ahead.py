"""The RTC prices that end a dispatch-interval file while its day is under way."""

from datetime import datetime, timedelta

import polars as pl

from gridcredit.files.prices.amounts import with_cents
from gridcredit.files.prices.cells import cells_of
from gridcredit.files.prices.clock import with_instant
from gridcredit.files.prices.markets import day_named
from gridcredit.files.prices.origins import Origins
from gridcredit.files.prices.places import Places
from gridcredit.files.prices.sheets import sheets_in
from gridcredit.files.prices.stamps import with_written
from gridcredit.locations import ZONES

_DISPATCH_LEAD = timedelta(minutes=5)
"""An interval's price is posted as it begins, under the stamp of its end."""


def look_ahead(data: bytes, name: str, now: datetime) -> dict[datetime, dict[str, int]]:
    """Return each bus's cents for the quarter hours that dispatch has not reached, by their end."""
    sheet = sheets_in(data, name)[0][0]
    if sheet.is_empty:
        return {}
    origins, places = Origins([name], [day_named(name)], [None]), Places(())
    rows = places.with_location(cells_of({0: sheet}), origins)
    if rows.is_empty():
        return {}
    rows = with_instant(
        with_written(with_cents(rows, sheet, origins), sheet.layout, origins), origins
    )
    at = pl.col("at")
    ahead = rows.filter(at > now + _DISPATCH_LEAD, at == at.dt.truncate("15m"))
    quarters: dict[datetime, dict[str, int]] = {}
    for end, number, cents in ahead.select("at", "location", "cents").iter_rows():
        if (bus := places.names[number]) not in ZONES:
            quarters.setdefault(end, {})[bus] = cents
    return quarters
