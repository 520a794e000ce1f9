"""Tell a price file's market. NYISO's reports share one header, so often only the name can."""

import re
from datetime import date
from typing import Literal

from gridcredit.errors import InputError

Market = Literal["DAM", "RT"]
Report = Literal["DAM", "RT", "RTD", "RTC"]
"""Day-ahead hours, real-time hours, dispatch intervals, or advisory quarter hours."""

_NYISO_NAMES: dict[str, Report] = {"damlbmp": "DAM", "rtlbmp": "RT"}
_WORDS: dict[Report, re.Pattern[str]] = {
    "DAM": re.compile(r"\b(da|dam|day ?ahead)\b"),
    "RT": re.compile(r"\b(rt|rtm|rtd|twi|real ?time)\b"),
    "RTC": re.compile(r"\brtc\b"),
}
_DISPATCH = re.compile(r"realtime_(zone|gen)", re.IGNORECASE)
_DATED = re.compile(r"(?<![0-9])(?:19|20)[0-9]{6}(?![0-9])")
_TITLES = {"DAM": "day-ahead", "RT": "real-time", "RTD": "real-time", "RTC": "RTC"}


class UnknownMarketError(InputError):
    """A price file that could be of either market."""

    def __init__(self, place: str) -> None:
        self.cause = (
            f"{place}: neither its header nor its name says whether it holds day-ahead or "
            "real-time prices"
        )
        super().__init__(f"{self.cause}; give it with --dam or --rt")


def nyiso_report(name: str) -> Report | None:
    """Return the report that a file is named for, if it has a name of NYISO's."""
    found = [report for word, report in _NYISO_NAMES.items() if word in name.lower()]
    if _DISPATCH.search(name):
        found.append("RTD")
    return found[0] if len(found) == 1 else None


def report_of(
    place: str, header: Report | None, names: list[str], given: Market | None, usual: Market | None
) -> Report:
    """Return what a file holds, which is never guessed.

    `names` are its own and its container's. `given` is what the user said of this path, and
    `usual` what they said of files that do not say.
    """
    certain = header or next(filter(None, map(nyiso_report, names)), None)
    if not certain and next(filter(None, map(_hinted, names)), None) == "RTC":
        certain = "RTC"  # No option may make advisory prices final.
    if certain and given and _TITLES[certain] != _TITLES[given]:
        raise InputError(
            f"{place}: its {'header' if header else 'name'} says that it holds {_TITLES[certain]} "
            f"prices, but it was given with --{given.lower()}"
        )
    if report := certain or given or next(filter(None, map(_hinted, names)), usual):
        return report
    raise UnknownMarketError(place)


def day_named(name: str) -> date | None:
    """Return the day that a file is named for, as NYISO's are."""
    try:
        return date.fromisoformat(found[0]) if (found := _DATED.search(name)) else None
    except ValueError:
        return None


def _hinted(name: str) -> Report | None:
    words = re.sub(r"[\W\d_]+", " ", name.lower())
    found = [report for report, pattern in _WORDS.items() if pattern.search(words)]
    if found == ["RT", "RTC"]:
        return "RTC"
    return found[0] if len(found) == 1 else None
