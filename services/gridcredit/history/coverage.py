"""Say where the history falls short of the days that a table of rates looks back over."""

from datetime import date, datetime, timedelta

import polars as pl

from gridcredit.history.prices import LOCATIONS
from gridcredit.history.wording import some
from gridcredit.tariff.calendar import day_start, local_text

_HOUR = timedelta(hours=1)


def coverage_warnings(spreads: pl.DataFrame, since: date, until: date) -> list[str]:
    """Describe what `spreads`, which is not empty, lacks from `since` to the day before `until`."""
    hours = spreads["hour"].unique().sort()
    first: datetime = hours[0]
    last: datetime = hours[-1]
    warnings = []
    if first > day_start(since):
        warnings.append(f"history starts late: at {local_text(first)}, not on {since}")
    if last + _HOUR < day_start(until):
        final = until - timedelta(days=1)
        warnings.append(f"history ends early: at {local_text(last)}, not at the end of {final}")

    counts = dict(spreads["location"].value_counts().iter_rows())
    absent = [location for location in LOCATIONS if location not in counts]
    if absent:
        warnings.append(f"no hour has both prices at {some(absent, len(LOCATIONS))}")
    expected = pl.datetime_range(first, last, "1h", eager=True)
    short = [name for name in LOCATIONS if 0 < counts.get(name, 0) < len(expected)]
    if short:
        whole = spreads["hour"].value_counts().filter(pl.col("count") == len(counts))["hour"]
        gaps = expected.filter(~expected.is_in(whole.implode()))
        warnings.append(
            f"history has gaps: a DAM or RT price is missing in {len(gaps):,} of "
            f"{len(expected):,} hours, at {some(short)}; the first is {local_text(gaps[0])} "
            f"and the last {local_text(gaps[-1])}"
        )
    return warnings
