"""Where NYISO's two sites keep each file. The feed and `prices --download` both go by this."""

from datetime import date

FOLDERS = {"damlbmp": "DAM_LBMP", "rtlbmp": "RT_TW_LBMP", "realtime": "RT_LBMP"}
DAILY_FILES_KEPT = 10
"""For so many days the older site has a day in a file of its own."""
TIMEOUTS_A_FILE = 20
MOST_BYTES = 1 << 29


def day_name(report: str, kind: str, day: date) -> str:
    """Return what the older site calls a day's file, which the price readers know."""
    return f"{day:%Y%m%d}{report}_{kind}.csv"


def month_name(report: str, kind: str, day: date) -> str:
    """Return the name of the older site's zip that has this day."""
    return f"{day:%Y%m}01{report}_{kind}_csv.zip"


def postings_path(report: str, kind: str, day: date) -> str:
    """Return where the postings site has a day's file."""
    return f"{FOLDERS[report]}_{kind.upper()}/CSV/{day:%Y/%m/%d}/{report}_{kind}-{day:%Y%m%d}.csv"
